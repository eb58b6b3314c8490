"""A design for several conditions, and its sign-off."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import barrierlab as bl
from installing import ROOT

QUIET = "workers=1 tracking.enabled=false"
AGES = "scan.key=channel.q scan.values=[1e-4,0.02]"


def barrier(p, q):
    return bl.make_channel("barrier", p=p, q=q)


def repeated(shell, report, count):
    """The rows of the commands that end a report."""
    for number, command in enumerate(report.splitlines()[-count:]):
        shell.ok(f"{command.removeprefix('barrierlab ')} out=again-{number} {QUIET}")
    return [shell.rows(f"again-{number}")[0] for number in range(count)]


@pytest.mark.slow
def test_the_target_holds_in_each_condition_with_one_decoder(shell, no_plots):
    line = f"design bits=24 bler=3e-3 channel.p=1e-4 effort=2 out=aged {QUIET}"
    report = shell.ok(f"{line} {AGES}")
    facts = json.loads(Path("aged/design.json").read_text())
    conditions = facts["conditions"]
    assert [each["name"] for each in conditions] == ["channel.q=0.0001", "channel.q=0.02"]
    assert facts["met"] and facts["bler_high"] == max(each["bler_high"] for each in conditions)
    for condition, row in zip(conditions, repeated(shell, report, 2), strict=True):
        assert float(row["bler_high"]) == condition["bler_high"] <= 3e-3
        assert condition["uber_high"] == condition["bler_high"] / facts["payload_bits"]
        assert int(row["iterations_max"]) == condition["iterations_max"]
    assert "assume.q: 0.02" in Path("aged/condition-1.yaml").read_text()
    assert Path("aged/system.yaml").read_text() == Path("aged/condition-2.yaml").read_text()

    Path("note").write_bytes(b"aged")
    shell.ok("pack experiment=aged/system.yaml input=note output=cells")
    shell.ok("transmit experiment=aged/condition-1.yaml input=cells output=read")
    shell.ok("unpack experiment=aged/system.yaml input=read output=back")
    assert Path("back").read_bytes() == b"aged"

    assert shell.ok(f"{line} {AGES}").splitlines()[-2:] == report.splitlines()[-2:]
    for other in ("channel.q=0.02", AGES.replace("1e-4", "1e-3"), f"{AGES} assume.q=0.01"):
        assert "other conditions" in shell.refused(f"{line} {other}")


@pytest.mark.slow
def test_a_clearly_easier_condition_gets_no_more_trials(tmp_path):
    channels = [barrier(1e-6, 1e-6), barrier(1e-2, 0.05)]
    design = bl.design_code(channels, n=32, bits=36, effort=4, workers=1, out=tmp_path)
    journal = json.loads((tmp_path / "search.json").read_text())
    assert journal["easier"]["0"] >= 4
    tried = [row for row in journal["rows"] if row["trials"]]
    assert all(row["worst"] == 1 for row in tried)
    assert np.any(tried[0]["in_others"]["0"]) and not np.any(tried[-1]["in_others"]["0"])
    assert design.result is design.results[1] and design.results[0].bler < design.result.bler


def test_a_miss_in_the_condition_with_the_higher_capacity_is_a_miss():
    bursts = bl.make_channel("faulty", cell=barrier(1e-4, 1e-4), burst=0.01, burst_length=16)
    channels = [barrier(1e-4, 0.03), bursts]
    design = bl.design_code(channels, n=32, bits=26, bler=4e-3, effort=2, workers=1)
    assert "assume.q" in design.results[1].parameters
    assert design.results[1].bler == pytest.approx(0.01, rel=0.5)  # Nearly every burst is lost.
    assert not design.met and "NOT MET" in str(design)


@pytest.mark.slow
def test_each_age_of_a_log_is_repeated_from_the_folder_alone(shell, no_plots):
    shutil.copy(ROOT / "tests/cases/two_ages.csv", "ages.csv")
    log = "channel=measured channel.path=ages.csv channel.where=time"
    report = shell.ok(
        f"design n=32 bits=24 {log} scan.key=channel.equals scan.values=[1,1000] effort=2 out=aged",
        *QUIET.split(),
    )
    Path("ages.csv").unlink()
    conditions = json.loads(Path("aged/design.json").read_text())["conditions"]
    for condition, row in zip(conditions, repeated(shell, report, 2), strict=True):
        assert float(row["bler_high"]) == condition["bler_high"]


@pytest.mark.slow
def test_a_design_with_a_read_retry_reports_how_often_the_hard_read_fails():
    cell = bl.make_channel("levels", sigmas=0.22)
    design = bl.design_code(
        cell, n=600, bits=820, read_retry=True, effort=4, textbook=False, workers=1
    )
    link, rng = cell.prepare(design.code), np.random.default_rng(1)
    sent = design.code.encode(rng.integers(2, size=(3000, design.code.payload_bits)))
    hard = cell.with_options({"reads": [-0.5, 0.5]}).prepare(design.code)
    decoder = design.decoder.inner.for_messages("payload").prepare(design.code)
    failed = ~decoder(hard.receive(link.transmit(sent, rng).symbols)).success
    assert failed.sum() > 100
    assert design.result.counters["read_retries"] == pytest.approx(failed.mean(), rel=0.35)
    assert design.result.bler < failed.mean() / 2 and "read retries" in str(design)


@pytest.mark.slow
def test_the_hard_read_of_a_short_word_declares_its_failures():
    cell = bl.make_channel("levels", sigmas=0.25)
    goal = {"n": 48, "bits": 56, "read_retry": True, "textbook": False}
    result = bl.design_code(cell, **goal, effort=2, workers=1).result
    assert result.counters["read_retries"] > result.bler > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("scan.key=seed scan.values=[2,3]", "no key of the channel"),
        ("scan.values=[0.1,0.2]", "no key of the channel"),
        ("scan.key=channel.r scan.values=[0.1,0.2]", "channel.r is not an option"),
        (f"{AGES} channel.q=0.1", "would have no effect"),
        ("scan.key=channel.q scan.values=linspace(0,0.1,17)", "1 to 16"),
        ("scan.key=channel scan.values=[barrier,levels]", "the same kind of output"),
        ("read_retry=true", "needs something softer"),
    ],
)
def test_bad_conditions_are_refused(shell, line, message):
    assert message in shell.refused(f"design n=32 bits=20 effort=1 out=no {line}")
    assert not Path("no").exists()
