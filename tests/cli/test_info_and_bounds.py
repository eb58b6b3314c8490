"""The two commands that simulate nothing, and the presets of the ISIT figures."""

import json
import math
from pathlib import Path

import pytest

import barrierlab as bl

PAIR = "indicator=hamming residual=hamming"


def test_bounds_prints_the_known_values_as_text_and_as_json(shell):
    text = shell.ok("bounds n=64 alphabet=3 down=1 up=7")
    assert all(value in text for value in ("2^41.860", "2^36.389", "2^95.415", "weights 42"))
    facts = json.loads(shell.ok("bounds n=64 alphabet=3 down=1 up=7 format=json"))
    logs = [facts[f"log2_{name}"] for name in ("lower", "gv", "upper")]
    assert logs == pytest.approx([41.860, 36.389, 95.415], abs=5e-4)
    assert int(facts["upper"]) == 3**64 // 65
    balls = json.loads(shell.ok("bounds n=7 down=1 up=1 weight=3 format=json"))
    assert (balls["error_ball"], balls["conflict_ball"]) == ("36", "804")


def test_bounds_prints_sizes_of_over_4300_digits(shell):
    assert "1.000000e+4400" in shell.ok("bounds n=2200 alphabet=100 down=0 up=0")


def test_fig_1_shows_the_barrier_bound_above_gilbert_varshamov(shell):
    shell.ok("bounds experiment=isit_fig1")
    rows = shell.rows("isit_fig1", "bounds.csv")
    assert [(int(r["n"]), int(r["up"])) for r in rows] == [
        (n, up) for n in (64, 128) for up in range(n // 4 + 1)
    ]
    assert all(int(row["lower"]) > int(row["gv"]) for row in rows)
    assert Path("isit_fig1/bounds.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bounds", "n=None is missing"),
        ("bounds n=1e9 up=1", "16,384"),
        ("bounds n=2000", "give up="),
        ("bounds n=7 up=1 weight=8", "weight=8"),
        ("bounds n=7 upp=1", "did you mean up?"),
        ("info bler=0", "bler=0"),
        ("info format=xml", "format=xml"),
        (f"info {PAIR} channel=awgn", "binary code"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(shell, line, message):
    assert message in shell.refused(line)


def test_info_describes_the_hamming_pair(shell):
    line = f"info {PAIR} channel.p=0.04 channel.q=0.4"
    facts = json.loads(shell.ok(line, "format=json"))
    # Of the 16 supports, one takes no residual bit, 7 + 7 take one, and one takes four.
    assert (facts["n"], facts["bits_per_word"]) == (7, 4 + (7 + 7 + 4) / 16)
    assert facts["capacity"] == pytest.approx(1.00654, abs=5e-6)
    assert facts["half_zero_rate"] == pytest.approx(0.77776, abs=5e-6)
    assert (facts["guarantees"], facts["proposition_1"]) == ([[0, 1], [1, 0]], True)
    assert facts["constituents"]["residual"]["distance"] == 3
    assert facts["structure"]["indicator"]["weight_enumerator"] == {"0": 1, "3": 7, "4": 7, "7": 1}
    text = shell.ok(line)
    assert all(part in text for part in ("5.12 bits per word", "(0, 1), (1, 0)", "1.00654"))


def test_info_gives_the_union_bound_on_the_erasure_channel(shell):
    # 10 minimal stopping sets of size 3 and 4 of size 4.
    assert "block 0.0104" in shell.ok("info code=hamming channel=bec channel.epsilon=0.1")


@pytest.mark.parametrize(
    "code",
    [
        f"code=per_weight {PAIR}",
        "code=zero_free residual=parity residual.n=8 alphabet=5",
        "code=guaranteed code.n=15 code.down=1 code.up=2 channel=barrier_count",
        "code=reed_muller code.r=1 code.m=4 code.length=14 channel=awgn",
    ],
)
def test_info_keeps_payload_below_rate_below_the_alphabets_limit(shell, code):
    facts = json.loads(shell.ok(f"info {code} format=json"))
    assert 0 < facts["payload_bits"] <= facts["bits_per_word"]
    assert max(facts["rate"], facts["capacity"]) <= math.log2(facts["alphabet"])
    assert f"{facts['payload_bits']} bits" in shell.ok(f"info {code}")


def test_info_writes_matrices_and_pictures_and_replaces_no_other_matrix(shell):
    shell.ok(f"info experiment=isit_capacity {PAIR}")
    folder, hamming = Path("isit_capacity"), bl.make_code("hamming").checks
    assert bl.make_code("matrix", path=folder / "residual.alist").checks == hamming
    assert {"graph.png", "capacity.png"} <= {file.name for file in folder.iterdir()}
    rows = {
        (row["p"], row["q"]): float(row["capacity"]) for row in shell.rows(folder, "capacity.csv")
    }
    assert rows["0.1", "0.01"] == pytest.approx(1.22945, abs=5e-6)
    assert rows["0.01", "0.1"] == pytest.approx(1.34892, abs=5e-6)
    other = "info indicator=hamming residual=parity residual.n=7 out=isit_capacity"
    assert "residual.alist holds another matrix" in shell.refused(other)
    assert bl.make_code("matrix", path=folder / "residual.alist").checks == hamming


def test_fig_2_runs_three_decoders_hard_and_soft_on_the_same_noise(shell, no_plots):
    shell.ok("run experiment=isit_fig2 stop.frames=100 workers=1 tracking.enabled=false out=o")
    curves = {}
    for row in shell.rows("o", "by_errors.csv"):
        curve = curves.setdefault((row["decoder"], row["indicator_decoder.soft"]), {})
        curve[row["channel_errors"]] = row["frames"]
    assert set(curves) == {(d, s) for d in ("two_step", "list", "gmd") for s in ("False", "True")}
    assert all(curve == curves["gmd", "True"] for curve in curves.values())
