"""`ldpc` with `lifting`."""

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.algebra import girth, read_matrix, row_reduce


@pytest.mark.parametrize(
    "options",
    [
        {"n": 256, "k": 128, "lifting": 16},
        {"n": 640, "k": 512, "lifting": 16, "column_weight": 4},
        {"n": 434, "k": 217, "lifting": 31, "degrees": [3, 12], "fractions": [0.8, 0.2]},
    ],
)
def test_the_matrix_is_made_of_shifted_identities_and_its_table_reads_back(options, tmp_path):
    code, size = bl.make_code("ldpc", **options), options["lifting"]
    blocks = code.checks.toarray().reshape(-1, size, code.n // size, size)
    assert (np.roll(blocks, (1, 1), (1, 3)) == blocks).all()
    assert blocks.sum(axis=3).max() == 1
    assert len(row_reduce(code.checks).pivots) == code.n - options["k"]
    assert girth(code.checks) >= 6
    bl.info(code, out=tmp_path)
    assert read_matrix(tmp_path / "code.qc").checks == code.checks


def test_a_girth_is_reached_or_refused():
    assert girth(bl.make_code("ldpc", n=768, k=384, lifting=64, girth=8).checks) >= 8
    with pytest.raises(bl.OptionError, match="was not reached, only 6"):
        bl.make_code("ldpc", n=1280, k=1120, lifting=32, girth=8).checks.toarray()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n": 100, "lifting": 16}, "use 96 or 112"),
        ({"n": 192, "lifting": 32}, "use 24 or less"),
        ({"lifting": 8, "field": 3}, "binary"),
        ({"girth": 8}, "add lifting"),
        ({"n": 60_000, "k": 50_000, "lifting": 2}, "too many"),
    ],
)
def test_a_lifting_that_cannot_work_is_refused(options, cause):
    with pytest.raises(bl.OptionError, match=cause):
        bl.make_code("ldpc", **options)
