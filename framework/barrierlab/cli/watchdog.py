"""Ends the program and its processes soon after Ctrl-C or SIGTERM, whatever they are doing.

Python runs a signal's handler only between the main thread's instructions, and a kernel may not
return for minutes. Kernels release the interpreter, so a thread can act meanwhile. Saved counts
come to no harm: any leading part of their log is a whole state.
"""

import atexit
import contextlib
import gc
import os
import signal
import socket
import threading
import time
from collections.abc import Collection
from pathlib import Path

from barrierlab.interrupts import CLEAN_UP_SECONDS, STOP_SIGNALS

_DEADLINE_SECONDS = CLEAN_UP_SECONDS + 1


class Watchdog:
    """Waits for a signal, leaves time for an orderly stop, and then forces one.

    Attributes:
        last_words: What the program prints when a signal stops it, by force or not.
    """

    def __init__(self) -> None:
        self.last_words = "interrupted"
        self._signalled = False

    def start(self) -> None:
        """Watch for the rest of this process's life."""
        # A shell that becomes this program hands down its own children, such as a `tee`.
        self._inherited = _descendants(())
        self._reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)
        signal.set_wakeup_fd(self._writer.fileno(), warn_on_full_buffer=False)
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()
        atexit.register(self._at_exit)

    def _watch(self) -> None:
        if hasattr(signal, "pthread_sigmask"):  # A signal should wake the main thread.
            signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        while (number := self._reader.recv(1)[0]) not in STOP_SIGNALS:
            pass
        self._signalled = True
        time.sleep(_DEADLINE_SECONDS)
        try:
            self._end_descendants()
            line = os.fsencode(f"{self.last_words}\n")
            writing = threading.Thread(target=os.write, args=(2, line), daemon=True)
            writing.start()
            writing.join(0.2)  # A pipe that nobody reads would block us.
        finally:
            os._exit(128 + number)

    def _at_exit(self) -> None:
        if self._signalled:
            self._end_descendants()
            gc.freeze()  # No thread runs during Python's last collections, which are slow.

    def _end_descendants(self) -> None:
        """End what a launcher has left running. Our own processes also end with their parent."""
        for process in _descendants(self._inherited):
            with contextlib.suppress(OSError):
                # That one frees the others' semaphores, and then ends by itself.
                if b"resource_tracker" not in Path(f"/proc/{process}/cmdline").read_bytes():
                    os.kill(process, signal.SIGKILL)


def _descendants(spared: Collection[int]) -> list[int]:
    """The ids of the processes below this one, but for some branches. Only Linux lists them."""
    children: dict[int, list[int]] = {}
    for process in os.listdir("/proc") if Path("/proc/self/stat").exists() else ():  # noqa: PTH208
        with contextlib.suppress(OSError, ValueError, IndexError):
            if int(process) not in spared:
                status = Path("/proc", process, "stat").read_bytes().rpartition(b")")[2]
                children.setdefault(int(status.split()[1]), []).append(int(process))
    found = [os.getpid()]
    for parent in found:
        found += children.pop(parent, ())
    return found[1:]


WATCHDOG = Watchdog()
