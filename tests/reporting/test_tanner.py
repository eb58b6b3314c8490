"""The picture of a code."""

import numpy as np
import pytest
from matplotlib.image import imread

import barrierlab as bl
from barrierlab.reporting.tanner import draw_code


@pytest.mark.parametrize(("name", "options"), [("hamming", {}), ("ldpc", {"n": 60, "k": 30})])
def test_a_barrier_code_shows_each_layer_in_its_colour(name, options, tmp_path):
    part = bl.make_code(name, **options)
    code = bl.make_code("composite", indicator=part, residual=part)
    image = imread(draw_code(code, tmp_path / "code.png"))
    blueness = image[..., 2] - image[..., 0]
    assert np.nonzero(blueness > 0.2)[0].max() < np.nonzero(blueness < -0.2)[0].min()


def test_every_edge_is_drawn(tmp_path):
    picture = draw_code(bl.make_code("cycle"), tmp_path / "code.svg").read_text()
    assert picture.count('<g id="line2d') == 30


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(bl.InputError, match=r"end it in \.png"):
        draw_code(bl.make_code("cycle"), tmp_path / "code.doc")
