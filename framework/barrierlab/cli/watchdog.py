"""Ends the program and its processes soon after Ctrl-C or SIGTERM, whatever they are doing.

Python runs a signal's handler only between the main thread's instructions, and a kernel may not
return for minutes. Kernels release the interpreter, so a thread can act meanwhile. Saved counts
come to no harm: any leading part of their log is a whole state.
"""

import atexit
import contextlib
import os
import signal
import socket
import threading
import time

import psutil

from barrierlab.interrupts import CLEAN_UP_SECONDS, STOP_SIGNALS

_DEADLINE_SECONDS = CLEAN_UP_SECONDS + 1


class Watchdog:
    """Waits for a signal, leaves time for an orderly stop, and then forces one.

    Attributes:
        last_words: What the program prints when a signal stops it, by force or not.
    """

    def __init__(self) -> None:
        self.last_words = "interrupted"

    def start(self) -> None:
        """Watch for the rest of this process's life."""
        # A shell that becomes this program hands down its own children, such as a `tee`.
        self._inherited = set(psutil.Process().children())
        self._reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)
        signal.set_wakeup_fd(self._writer.fileno(), warn_on_full_buffer=False)
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def _watch(self) -> None:
        if hasattr(signal, "pthread_sigmask"):  # A signal should wake the main thread.
            signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        while (number := self._reader.recv(1)[0]) not in STOP_SIGNALS:
            pass
        atexit.register(self._end_descendants)
        time.sleep(_DEADLINE_SECONDS)
        try:
            self._end_descendants()
            line = os.fsencode(f"{self.last_words}\n")
            writing = threading.Thread(target=os.write, args=(2, line), daemon=True)
            writing.start()
            writing.join(0.2)  # A pipe that nobody reads would block us.
        finally:
            os._exit(128 + number)

    def _end_descendants(self) -> None:
        """End what a launcher has left running. Our own processes also end with their parent."""
        for process in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                # That one frees the others' semaphores, and then ends by itself.
                is_tracker = "resource_tracker" in " ".join(process.cmdline())
                if not (is_tracker or {process, *process.parents()} & self._inherited):
                    process.kill()


WATCHDOG = Watchdog()
