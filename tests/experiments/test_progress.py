import io
import sys
import threading

import pytest

from barrierlab.experiments.progress import Display


@pytest.mark.parametrize(
    ("is_terminal", "shown", "expected"),
    [(True, True, " 0/2"), (False, True, "[1/2] {first}: done\n"), (True, False, "")],
)
def test_progress_is_a_bar_on_a_terminal_and_starts_no_thread(
    monkeypatch, is_terminal, shown, expected
):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    sys.stderr.isatty = lambda: is_terminal
    threads = set(threading.enumerate())
    with Display(2, shown=shown) as display:
        display.start("{first}")
        display.finish("done")
        assert set(threading.enumerate()) <= threads
    printed = sys.stderr.getvalue()
    assert expected in printed and bool(printed) == shown
    assert ("\r" in printed) == (is_terminal and shown)
