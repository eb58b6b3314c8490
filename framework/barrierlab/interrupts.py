"""Turns Ctrl-C and SIGTERM into one KeyboardInterrupt that is neither lost nor ill-timed.

Python raises it wherever the main thread happens to be. A destructor or a callback from C code
swallows it, LLVM may crash on it, and a second one cuts short the clean-up after the first.

The package imports this module before any other, so it imports only the standard library.
"""

import _thread
import contextlib
import os
import signal
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from types import FrameType
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
CLEAN_UP_SECONDS = 3
"""After an interrupt, the time for which clean-up is not interrupted again."""

_RETRY_SECONDS = 0.05

IS_PROGRAM = any(
    os.path.basename(name) in ("barrierlab", "barrierlab.exe", "barrierlab.cli")  # noqa: PTH119
    for name in sys.orig_argv[-len(sys.argv) :][:1]
)
"""Whether this process is the `barrierlab` program, and not a script that uses the library."""


class _Interrupt(KeyboardInterrupt):
    number: int


def exit_code(interrupt: KeyboardInterrupt) -> int:
    """130 after Ctrl-C and 143 after SIGTERM, as in a shell."""
    return 128 + getattr(interrupt, "number", signal.SIGINT)


class _Handler:
    """Raises the first signal's interrupt at a safe place, and again if it has been swallowed."""

    def __init__(self) -> None:
        self.number, self.is_held, self._patient_until = 0, False, 0.0
        self._raised: Callable[[], _Interrupt | None] = lambda: None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if not self.number:
            self.number = number
            # A `threading.Thread` takes locks that the interrupted code may hold.
            _thread.start_new_thread(self._repeat, ())
        is_cleaning_up = self._raised() and time.monotonic() < self._patient_until
        if not (is_cleaning_up or self.is_held) and _can_raise_in(frame):
            raise self.interrupt()

    def interrupt(self) -> _Interrupt:
        """The exception to raise. For as long as it exists, clean-up is taken to be under way."""
        interrupt = _Interrupt()
        interrupt.number = self.number
        self._raised = weakref.ref(interrupt)
        self._patient_until = time.monotonic() + CLEAN_UP_SECONDS
        return interrupt

    def _repeat(self) -> None:
        number, main = signal.Signals(self.number), threading.main_thread().ident or 0
        can_signal = hasattr(signal, "pthread_kill")  # That also ends a wait in a system call.
        time.sleep(_RETRY_SECONDS)
        while _active is self:
            if can_signal:
                signal.pthread_kill(main, number)
            else:
                _thread.interrupt_main(number)
            time.sleep(_RETRY_SECONDS)


def _can_raise_in(frame: FrameType | None) -> bool:
    if frame and frame.f_globals.get("__name__") in (__name__, "contextlib"):
        return False  # A `with` block would be left half entered or half closed.
    while frame:
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package in ("llvmlite", "weakref") or frame.f_code.co_name == "__del__":
            return False
        frame = frame.f_back
    return True


_active: _Handler | None = None


@contextlib.contextmanager
def _installed(handler: _Handler, numbers: Sequence[int]) -> Iterator[None]:
    global _active
    usual_hook = sys.unraisablehook

    def hook(unraisable: Any) -> None:
        if not isinstance(unraisable.exc_value, _Interrupt):
            usual_hook(unraisable)

    _active, sys.unraisablehook = handler, hook
    usual = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        _active, sys.unraisablehook = None, usual_hook
        for number, before in usual.items():
            # A program that is already stopping has no use for another signal.
            signal.signal(number, signal.SIG_IGN if IS_PROGRAM and handler.number else before)


@contextlib.contextmanager
def interruptible(numbers: Sequence[int] = (), *, hold: bool = False) -> Iterator[None]:
    """A block that ends in KeyboardInterrupt if a signal arrives, whatever its code makes of that.

    Blocks may be nested. Outside the main thread they do nothing.

    Args:
        numbers: The signals to handle. By default Ctrl-C, unless the caller has its own handler.
        hold: Let the block finish first. It must be quick.
    """
    if not numbers and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        numbers = [signal.SIGINT]
    if threading.current_thread() is not threading.main_thread() or not (numbers or _active):
        yield
        return
    handler = _active or _Handler()
    was_stopping, was_held = handler.number, handler.is_held
    handler.is_held = was_held or hold
    try:
        with contextlib.nullcontext() if _active else _installed(handler, numbers):
            yield
    except (Exception, SystemExit):
        # An import or a compilation that is interrupted may raise an error of its own.
        if was_stopping or was_held or not handler.number:
            raise
    finally:
        handler.is_held = was_held
    if handler.number and not (was_stopping or was_held):
        raise handler.interrupt()


def _forget_parent() -> None:
    """A signal to a forked process is not one to its parent."""
    global _active
    _active = None
    for number in STOP_SIGNALS:
        if isinstance(signal.getsignal(number), _Handler):
            signal.signal(number, signal.SIG_DFL)
    if IS_PROGRAM:
        signal.set_wakeup_fd(-1)


def _exit_at_once(number: int, _: FrameType | None) -> None:
    os.write(2, b"interrupted\n")
    os._exit(128 + number)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_parent)
if IS_PROGRAM:
    # While the program's imports run, there is nothing to save or to clean up.
    for _number in STOP_SIGNALS:
        signal.signal(_number, _exit_at_once)
