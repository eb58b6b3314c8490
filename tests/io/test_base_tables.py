"""Base tables with empty cells, and in the layout of TS 38.212."""

import pytest

import barrierlab as bl
from barrierlab.algebra import matrix_of_table, read_matrix

LISTED = """Row index;Column index;Set index;;;;;;;
;;0;1;2;3;4;5;6;7
0;0;250;307;73;223;211;294;0;135
;2;0;1;2;3;4;5;6;7
1;1;10;11;12;13;14;15;16;17
;2;0;0;0;0;0;0;0;0
"""


def read(tmp_path, text, lifting):
    (tmp_path / "table.csv").write_text(text)
    return read_matrix(tmp_path / "table.csv", lifting=lifting).checks


@pytest.mark.parametrize(
    ("lifting", "table"),
    [
        (8, [[250 % 8, -1, 0], [-1, 10 % 8, 0]]),
        (384, [[307, -1, 1], [-1, 11, 0]]),
        (52, [[0, -1, 6], [-1, 16, 0]]),
    ],
)
@pytest.mark.parametrize("separator", [";", " ", "\t"])
def test_the_lifting_chooses_the_set_of_a_5g_table(tmp_path, lifting, table, separator):
    found = read(tmp_path, LISTED.replace(";", separator), lifting)
    assert found == matrix_of_table(table, lifting=lifting)


@pytest.mark.parametrize(
    ("text", "lifting", "message"),
    [
        (LISTED, None, "set lifting"),
        (LISTED, 17, "set lifting"),
        (LISTED.replace(";13;", ";;"), 8, "line 5"),
        (LISTED.replace("1;1;10", ";0;10"), 8, "listed twice"),
        ("0,,3,1\n-1,2,0,0\n", 5, "empty"),
        ("0 2 3 1\n2 0 0\n", 5, "empty"),
    ],
)
def test_a_slip_in_a_table_is_refused(tmp_path, text, lifting, message):
    with pytest.raises(bl.InputError, match=message):
        read(tmp_path, text, lifting)


def test_an_empty_cell_is_a_block_of_zeros(tmp_path):
    table = [[7, -1, 3, 0, -1], [-1, 2, -1, 0, 0]]
    assert read(tmp_path, "7,,3,0,\n,2,,0,0\n", 5) == matrix_of_table(table, lifting=5)
