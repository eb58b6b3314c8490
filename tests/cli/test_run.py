import math
from pathlib import Path

import pytest

HAMMING = "code=hamming channel=bsc tracking.enabled=false workers=1"


def hamming_bler(p):
    return 1 - (1 - p) ** 7 - 7 * p * (1 - p) ** 6


def test_a_sweep_gives_a_table_a_plot_and_the_closed_form(shell, stranger):
    scan = "scan.key=channel.p scan.values=[0.1,0.02,0] stop.errors=null stop.frames=2e4"
    text = shell.ok(f"run -m {HAMMING} decoder=syndrome,idle {scan}")
    (out,) = Path("outputs").iterdir()
    rows = shell.rows(out)
    assert [(row["decoder"], float(row["channel.p"])) for row in rows] == [
        (decoder, p) for decoder in ("syndrome", "idle") for p in (0, 0.02, 0.1)
    ]
    for row in rows:
        p = float(row["channel.p"])
        exact = hamming_bler(p) if row["decoder"] == "syndrome" else 1 - (1 - p) ** 7
        assert row["frames"] == "20000"
        assert float(row["bler"]) == pytest.approx(exact, abs=4 * math.sqrt(exact / 20000))
    assert "<0.000184" in text  # 1 - 0.025 ** (1 / 20000): never a bare zero
    assert (out / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert (out / "plot.pdf").read_bytes().startswith(b"%PDF")
    for row in shell.rows(out, "by_errors.csv"):
        corrects = row["decoder"] == "syndrome"
        assert float(row["bler"]) == (int(row["channel_errors"]) > corrects)


def test_a_changed_option_gives_another_row_and_a_higher_limit_tops_up(shell, no_plots):
    line = f"run {HAMMING} channel.p=0.05 stop.errors=null decoder=bp"
    shell.ok(f"{line} stop.frames=300 out=a")
    shell.ok(f"{line} stop.frames=1000 out=a")
    shell.ok(f"{line} stop.frames=1000 out=b")
    assert shell.counts("a") == shell.counts("b")
    shell.ok(f"{line} stop.frames=10 out=a decoder.iterations=2 assume.p=0.1")
    rows = shell.rows("a")
    assert [(row["assume.p"], row["frames"]) for row in rows] == [("", "1000"), ("0.1", "10")]
    assert rows[1]["decoder.iterations"] == "2"


def test_a_changed_matrix_reuses_no_count_and_has_a_row_of_its_own(shell, no_plots):
    line = "run code=matrix code.path=h.txt channel=bsc decoder=map tracking.enabled=false out=a"
    steps = [("110\n011", 50, [50]), ("111", 20, [50, 20]), ("110\n011", 30, [50, 20])]
    for matrix, frames, shown in steps:
        Path("h.txt").write_text(matrix)
        shell.ok(f"{line} stop.frames={frames}")
        assert sorted((int(row["frames"]) for row in shell.rows("a")), reverse=True) == shown


def test_the_saved_config_is_a_preset_that_gives_the_same_counts(shell, no_plots):
    parts = "indicator=hamming residual=hamming messages=payload seed=5 assume.p=0.02"
    scan = "scan.key=channel.q scan.values=[0.1,0.2] channel.p=0.01"
    shell.ok(f"run {parts} {scan} tracking.enabled=false out=a")
    (config,) = Path("a/configs").iterdir()
    shell.ok(f"run experiment={config} out=b")
    assert len(shell.rows("a")) == 2 and shell.counts("a") == shell.counts("b")


def test_a_crashing_decoder_is_named_and_the_other_jobs_finish(shell, stranger):
    ending = shell(f"run -m {HAMMING} decoder=fatal,idle out=a")
    assert ending.code == 1 and "Traceback" not in ending.err
    assert "the decoder fatal crashed its worker in batch 0" in ending.err
    assert [row["decoder"] for row in shell.rows("a")] == ["idle"]
    assert Path("a/plot.png").exists()


def test_a_users_text_stays_text(shell, stranger):
    shell.ok(f"run -m {HAMMING} decoder=idle out=a", r"""decoder.note='=1+1','$\bad{$,"x"'""")
    assert [row["decoder.note"] for row in shell.rows("a")] == ["'=1+1", r'$\bad{$,"x"']


def test_threshold_finds_the_closed_form_and_says_what_it_cannot_meet(shell):
    line = f"threshold -m {HAMMING} search.key=channel.p search.between=[1e-3,0.3] out=a"
    text = shell.ok(f"{line} sampler=stratified search.bler=1e-3,1e-9")
    missed, found = shell.rows("a")
    assert hamming_bler(float(found["channel.p"])) == pytest.approx(1e-3, rel=0.3)
    low, high = (hamming_bler(float(found[f"channel.p_{end}"])) for end in ("low", "high"))
    assert low <= 1e-3 <= high
    assert (missed["status"], missed["channel.p"]) == ("unreachable", "")
    assert "cannot be met" in text
    assert "unreachable" in shell.ok("plot a")


def test_replay_needs_only_the_folder_and_shows_the_guilty_positions(shell, no_plots):
    # Columns 1 and 2 are equal, so erasing both is beyond any decoder.
    Path("h.txt").write_text("11100\n00011\n10010")
    line = "run code=matrix code.path=h.txt channel=bec channel.epsilon=0.2 decoder=peeling"
    shell.ok(f"{line} tracking.enabled=false stop.frames=500 out=a")
    (row,) = shell.rows("a")
    Path("h.txt").unlink()
    Path("a").rename("moved")
    same, better = (shell.ok(f"replay moved {more}") for more in ("", "decoder=gaussian"))
    assert same.splitlines()[1].split()[-3:] == [row["block_errors"], "0", row["block_errors"]]
    assert "gaussian" in better and "errors at positions 1 2 " in better
    assert "no effect on saved frames" in shell.refused("replay moved channel.epsilon=0.1")


def test_replay_keeps_the_saved_options_unless_another_decoder_is_named(shell, no_plots):
    shell.ok(f"run {HAMMING} channel.p=0.1 decoder=bp decoder.iterations=1 stop.frames=200 out=a")
    saved = shell.ok("replay a")
    assert shell.ok("replay a decoder=bp") == saved != shell.ok("replay a decoder.iterations=20")
    assert "channel.p" in shell.refused("replay a 'assume.p=${channel.p}'")


def test_a_label_names_its_curve_in_later_plots(shell, no_plots, monkeypatch):
    shell.ok(f"run {HAMMING} stop.frames=100 out=a 'label=our code (small)'")
    shell.ok(f"run {HAMMING} stop.frames=100 out=a decoder=map")
    curves = []
    monkeypatch.setattr(
        "barrierlab.reporting.plots.save_figure", lambda s, *_: curves.extend(s.charts) or []
    )
    shell.ok("plot a")
    assert [curve.label for curve in curves[0].curves] == ["our code (small)", "map"]


def test_plot_joins_folders_and_refuses_one_with_no_results(shell, no_plots):
    for out in "ab":
        shell.ok(f"run {HAMMING} stop.frames=100 out={out}")
    shell.ok("plot a b out=both")
    assert [row["out"] for row in shell.rows("both")] == ["a", "b"]
    assert "holds no saved results" in shell.refused("plot both")
    assert "is not a folder" in shell.refused("plot nowhere")


@pytest.mark.parametrize(
    ("limits", "warns"),
    [
        ("stop.precision=0.05", True),
        ("stop.precision=0.05 stop.errors=null", False),
        ("stop.precision=0.5", False),
        ("stop.errors=50 sampler=stratified", True),
    ],
)
def test_a_limit_that_another_forestalls_is_pointed_out(shell, no_plots, limits, warns):
    ending = shell(f"run code=hamming channel=bsc channel.p=0.1 tracking.enabled=false {limits}")
    assert (ending.code, "warning: " in ending.err) == (0, warns)


def test_error_rates_and_thresholds_do_not_overwrite_each_others_table(shell, no_plots):
    run = f"run {HAMMING} stop.frames=100"
    threshold = f"threshold {HAMMING} stop.frames=100 search.key=channel.p search.bler=0.1"
    for first, second, out in ((run, threshold, "a"), (threshold, run, "b")):
        shell.ok(f"{first} out={out}")
        rows = shell.rows(out)
        assert "name another" in shell.refused(f"{second} out={out}")
        assert shell.rows(out) == rows


def test_the_printed_table_has_the_undetected_errors_of_a_crc_and_no_empty_option(shell, no_plots):
    keys = "channel=levels crc=8 stop.frames=64 tracking.enabled=false workers=1"
    titles = shell.ok(f"run {keys}").split("\n")[0].split()
    assert "undetected_errors" in titles and "channel.spread" in titles
    assert "channel.reads" not in titles
