"""A signal becomes one KeyboardInterrupt, whatever the code that it meets does with that."""

import contextlib
import ctypes
import signal
import sys
import time

import numpy as np
import pytest

import barrierlab as bl
from barrierlab.interrupts import STOP_SIGNALS, exit_code, interruptible
from barrierlab.simulation.log import Log
from waiting import PATIENCE


def interrupt():
    signal.raise_signal(signal.SIGINT)


class Doomed:
    def __del__(self):
        interrupt()


def caught_by_a_library():
    with contextlib.suppress(KeyboardInterrupt):
        interrupt()


@pytest.fixture(autouse=True)
def default_handler():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    "swallow",
    [Doomed, ctypes.CFUNCTYPE(None)(interrupt), caught_by_a_library],
    ids=["destructor", "callback", "except"],
)
def test_a_swallowed_interrupt_is_raised_again(swallow):
    went_on = False
    with pytest.raises(KeyboardInterrupt), interruptible():
        swallow()
        time.sleep(PATIENCE)
        went_on = True
    assert not went_on


def test_an_interrupt_that_became_another_error_is_still_an_interrupt():
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            interrupt()
        except KeyboardInterrupt as error:
            raise ImportError from error


def test_a_second_signal_neither_cuts_clean_up_short_nor_changes_the_exit_code():
    before, cleaned = [*map(signal.getsignal, STOP_SIGNALS), sys.unraisablehook], False
    with pytest.raises(KeyboardInterrupt) as stopped, interruptible(STOP_SIGNALS):
        try:
            signal.raise_signal(signal.SIGTERM)
        finally:
            interrupt()
            time.sleep(0.12)
            cleaned = True
    assert cleaned and exit_code(stopped.value) == 143
    assert [*map(signal.getsignal, STOP_SIGNALS), sys.unraisablehook] == before


def test_a_script_keeps_its_own_handler():
    seen = []
    signal.signal(signal.SIGINT, lambda number, _: seen.append(number))
    with interruptible():
        interrupt()
    assert seen == [signal.SIGINT]


def test_a_signal_in_the_middle_of_saving_saves_nothing_twice(tmp_path, monkeypatch):
    def simulate(out):
        code, channel = bl.make_code("hamming"), bl.make_channel("bsc", p=0.05)
        stop = bl.Stop(errors=None, frames=1000)
        result = bl.simulate(code, channel, stop=stop, workers=1, out=out)
        (saved,) = bl.load_results(out)
        return result.block_errors, [each.outputs for each in saved.tally.failures]

    def append_and_interrupt(*arguments, **options):
        append(*arguments, **options)
        monkeypatch.undo()
        interrupt()

    append = Log._append
    monkeypatch.setattr(Log, "_append", append_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        simulate(tmp_path / "broken")
    np.testing.assert_equal(simulate(tmp_path / "broken"), simulate(tmp_path / "calm"))
