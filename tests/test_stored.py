"""What users stored with an earlier release opens whole. Never change the files in `stored`."""

import csv
import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.cli.main import main

STORED = Path(__file__).parent / "stored"


def rows(folder):
    with (folder / "results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_folder_of_format_1_gives_its_table_a_plot_and_its_failed_frames(tmp_path, capsys):
    out = shutil.copytree(STORED / "results-1", tmp_path / "out")
    results = {result.parameters["channel.q"]: result for result in bl.load_results(out)}
    assert len(results) == len(rows(out)) == 2
    for row in rows(out):
        for column in ("frames", "block_errors", "map_errors", "bler", "bler_low", "bler_high"):
            value = getattr(results[float(row["channel.q"])], column)
            assert value == pytest.approx(float(row[column]), rel=1e-5)
    assert main(["plot", str(out)]) == 0
    assert (out / "plot.png").stat().st_size > 0
    assert main(["replay", str(out), "decoder=map"]) == 0
    assert "among the 44 failing frames" in capsys.readouterr().out


def numbers(label, count, below):
    """Fixed pseudo-random numbers, which no version of numpy changes."""
    return np.frombuffer(hashlib.shake_128(label.encode()).digest(4 * count), "<u4") % below


def sparse_code(label, rows, n, field):
    entries = np.zeros((rows, n), int)
    for layer in "abc":
        values = 1 + numbers(label + layer * 2, n, field - 1)
        entries[numbers(label + layer, n, rows), np.arange(n)] = values
    return bl.make_code("matrix", entries=entries, field=field)


def stored_words(n, indicator_rows, residual_rows, alphabet, shaped):
    code = bl.make_code(
        "composite",
        alphabet=alphabet,
        shaped=shaped,
        indicator=sparse_code("indicator", indicator_rows, n, 2),
        residual=sparse_code("residual", residual_rows, n, alphabet - 1),
    )
    words = code.encode(numbers("messages", 4 * code.payload_bits, 2).reshape(4, -1))
    return [code.payload_bits, hashlib.sha256(words.astype(np.uint8).tobytes()).hexdigest()]


@pytest.mark.parametrize("case", json.loads((STORED / "words-1.json").read_text()))
def test_messages_still_map_to_the_words_of_format_1(case):
    assert stored_words(*case["code"]) == case["words"]
