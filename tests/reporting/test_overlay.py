"""Published points, as spreadsheets and scripts save them."""

import pytest

import barrierlab as bl
from barrierlab.reporting.overlay import read_overlay


def read(folder, text, x_key="channel.q"):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    return read_overlay(folder / "t.csv", x_key, "bler")


@pytest.mark.parametrize(
    "text",
    [
        "Q,BLER\n0.1,0.25\n0.01,0.002\nTotal,0.252\n",
        "Q\tBLER\n0.1\t25%\n0.01\t2×10^-3\n0.001\tn/a\nMean of all\t0.126\n",
        "q;Frame error rate\n0,1;0,25\n0,01;2,0E-03\n\nSource: figure 5\n",
        "q,bler,Remarks\n0.1,0.25,checked\n0.01,0.002,\n",
        "# q bler\n0.1 0.25\n0.01 0.002\n",
        ",q,FER\n0,0.1,0.25\n1,0.01,0.002\nTotal,0.11,0.252\n",
    ],
)
def test_a_spreadsheets_titles_totals_and_number_formats_are_understood(tmp_path, text):
    assert read(tmp_path, text) == [({}, [0.1, 0.01], [0.25, 0.002])]


def test_a_capital_q_beside_a_small_one_is_a_setting(tmp_path):
    curves = read(tmp_path, "Q,q,BLER\n3,0.1,0.25\n4,0.1,0.5\n")
    assert curves == [({"Q": "3"}, [0.1], [0.25]), ({"Q": "4"}, [0.1], [0.5])]


def test_a_title_may_be_written_as_on_an_axis(tmp_path):
    assert read(tmp_path, "Eb/N0 (dB),WER\n2,0.5\n", "channel.ebn0_db") == [({}, [2], [0.5])]


def test_a_total_is_left_out_with_a_note_but_a_decoder_of_like_name_stays(tmp_path, caplog):
    curves = read(tmp_path, "decoder,q,bler\nsum-product,0.1,0.25\nTotal,0.1,0.25\n")
    assert curves == [({"decoder": "sum-product"}, [0.1], [0.25])]
    assert "line 3" in caplog.text


@pytest.mark.parametrize(("row", "cause"), [("O.1,0.25", "'O.1'"), ("0.1,25", "use 0 to 1")])
def test_a_mistyped_point_is_refused(tmp_path, row, cause):
    with pytest.raises(bl.InputError, match=f"line 3: .*{cause}"):
        read(tmp_path, f"q,bler\n0.2,0.5\n{row}\n")


def test_a_cell_of_two_lines_is_refused_and_shifts_no_column(tmp_path):
    with pytest.raises(bl.InputError, match="line 2: a cell holds a line break"):
        read(tmp_path, 'n,decoder,q,bler,ber\n7,"two\nstep",0.1,0.2,0.01\n')
