"""`info` and `bounds` as calls: what they return, how they print, and a stranger's channels."""

import csv
import json
import math
from dataclasses import dataclass

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.experiments.properties.bounds import bounds
from barrierlab.experiments.properties.description import info

HAMMING = bl.make_code("hamming", m=3)
PAIR = bl.make_code("composite", indicator=HAMMING, residual=HAMMING)
HAMMING_QC = "7 3 1\n0 -1 0 -1 0 -1 0\n-1 0 0 -1 -1 0 0\n-1 -1 -1 0 0 0 0\n"


@dataclass(frozen=True, kw_only=True)
class Dropout(bl.DiscreteChannel):
    """An erasure channel whose options have names of their own."""

    loss: float = 0.1
    most: float = 0.5
    note: str = ""

    def validate(self):
        self.require_range("loss", 0, self.most)

    def transition_matrix(self, code):
        kept = np.eye(code.alphabet) * (1 - self.loss)
        return np.hstack([kept, np.full((code.alphabet, 1), self.loss)])


def words(facts):
    return " ".join(str(facts).split())


def punctured(folder, flags):
    (folder / "h.qc").write_text(HAMMING_QC + flags)
    return bl.make_code("matrix", path=folder / "h.qc")


def test_a_punctured_hamming_code_has_distance_2_and_corrects_no_error(tmp_path):
    facts = info(punctured(tmp_path, "0 1 1 1 1 1 1"))
    assert (facts.guarantees, facts.corrects_errors, facts.corrects_erasures) == ([[0, 0]], 0, 1)
    assert "(6, 4) over GF(2) as sent" in words(facts)
    assert "Minimum distance 2 (exact)" in words(facts)


def test_puncturing_a_whole_codeword_voids_every_guarantee(tmp_path, caplog):
    facts = info(punctured(tmp_path, "0 0 0 1 1 1 1"), out=tmp_path)
    assert (facts.guarantees, facts.payload_bits, facts.rate) == ([], 3, 3 / 4)
    assert "nothing, even without noise" in words(facts)
    assert "codewords alike" in caplog.text and "cannot record puncturing" in caplog.text


def test_a_code_with_one_word_has_no_distance():
    facts = info(bl.make_code("matrix", entries=np.eye(3)), bl.make_channel("bsc"))
    assert facts.constituents["code"]["distance"] is None
    assert "carries no information" in words(facts)


def test_the_attributes_are_the_json_and_every_limit_is_marked():
    facts = info(PAIR, bl.make_channel("barrier"))
    plain = json.loads(json.dumps(facts.to_dict(), allow_nan=False))
    assert plain.pop("version") == 1
    assert plain == {key: getattr(facts, key) for key in plain}
    limits = [facts.kinds[key] for key in ("capacity", "normal_approximation", "converse")]
    assert limits == ["exact", "approximation", "upper_bound"]
    assert facts.only_barrier_errors


def test_without_a_channel_only_the_code_is_described():
    facts = info(PAIR)
    assert facts.capacity is facts.converse is None
    assert "Capacity" not in str(facts) and "5.12 bits per word" in str(facts)


def test_a_sampled_rate_is_printed_with_its_standard_error():
    parts = {role: bl.make_code("ldpc", n=48, k=30) for role in ("indicator", "residual")}
    facts = info(bl.make_code("composite", **parts))
    assert facts.kinds["bits_per_word"] == facts.kinds["rate"] == "approximation"
    assert f"standard error {facts.bits_per_word_error:.2g} bits" in words(facts)


@pytest.mark.parametrize(("name", "model"), [("awgn", "quantised"), ("barrier_count", "stand_in")])
def test_limits_from_a_matrix_that_is_not_the_channel_are_approximations(name, model):
    facts = info(HAMMING, bl.make_channel(name))
    assert facts.channel_model == model
    assert facts.kinds["capacity"] == facts.kinds["normal_approximation"] == "approximation"
    assert (facts.converse is None) == (model == "stand_in")
    assert "upper bound" not in words(facts)


@pytest.mark.parametrize("name", ["bsc", "bec"])
def test_barrier_guarantees_say_that_they_do_not_cover_another_channel(name):
    facts = info(PAIR, bl.make_channel(name))
    assert facts.only_barrier_errors is False
    assert facts.erasure_probability == (0.1 if name == "bec" else None)
    assert "other errors too" in words(facts)


def test_a_strangers_erasure_channel_gets_union_bounds_and_the_exact_converse():
    facts = info(HAMMING, Dropout(loss=0.1))
    # 10 minimal stopping sets of size 3, and 4 of size 4.
    assert facts.structure["code"]["stopping_sets"]["union_bounds"]["block"] == pytest.approx(
        0.0104
    )
    long = info(bl.make_code("parity", n=127), Dropout(loss=0.1))
    assert round(long.normal_approximation, 1) == 101.1
    assert long.kinds["normal_approximation"] == "upper_bound"


def test_a_channel_that_loses_everything_without_erasing_gets_no_union_bound():
    facts = info(HAMMING, bl.make_channel("bsc", p=0.5))
    assert facts.erasure_probability is None and "Union bounds" not in str(facts)


@pytest.mark.parametrize("most", [0.5, 0.001])
def test_the_capacity_is_drawn_over_the_values_that_a_channel_takes(tmp_path, most):
    facts = info(HAMMING, Dropout(loss=0, most=most), out=str(tmp_path))
    assert tmp_path / "capacity.png" in facts.files
    rows = list(csv.DictReader((tmp_path / "capacity.csv").read_text().splitlines()))
    assert [float(rows[end]["loss"]) for end in (0, -1)] == [0, most]
    assert all(float(row["capacity"]) == pytest.approx(1 - float(row["loss"])) for row in rows)


def test_an_option_that_is_no_probability_is_not_drawn(tmp_path):
    files = info(HAMMING, bl.make_channel("awgn", ebn0_db=0.5), out=tmp_path).files
    assert [file.name for file in files] == ["code.alist", "graph.png"]


def test_a_users_text_stays_text_in_a_notebook():
    page = info(HAMMING, Dropout(note="<b>R&D</b>"))._repr_html_()
    assert "&lt;b&gt;R&amp;D" in page and "<b>" not in page


def test_bounds_gives_a_row_for_each_length_and_t_u():
    table = bounds(np.array([4, 8]), down=0, weight=np.int64(1))
    assert [(row["n"], row["up"]) for row in table.rows] == [(4, 0), (4, 1), (8, 0), (8, 1), (8, 2)]
    assert table.to_frame()["log2_lower"][2] == pytest.approx(8 * math.log2(3))
    assert table._repr_html_().count("</tr>") == len(str(table).splitlines()) == 6
    assert json.loads(json.dumps(table.to_dicts()))[0]["upper"] == "81"
    assert "804" in bounds(7, up=1, weight=3)._repr_html_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: info("hamming"), "make_code"),
        (lambda: info(HAMMING, "bsc"), "make_channel"),
        (lambda: info(HAMMING, bler=1), "bler=1"),
        (lambda: info(HAMMING, out=3), "out=3"),
        (lambda: bounds([]), "give a length"),
        (lambda: bounds("7"), "n=7 is not a number"),
        (lambda: bounds(7, weight=1.5), "weight=1.5"),
    ],
)
def test_a_wrong_argument_is_refused_by_name(call, message):
    with pytest.raises(bl.InputError, match=message):
        call()
