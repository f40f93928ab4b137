"""Ctrl-C, SIGTERM and SIGHUP end the command soon, with one line and no file half written."""

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from fuzzyedge.cli._messages import say

INTERRUPTED = 130

#: The time in which the work may stop by itself, before the process is ended under it.
_GRACE_SECONDS = 0.5
_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


class Interrupts:
    """Turns the signals into a KeyboardInterrupt, and reports the interruption once."""

    def __init__(self, *, owns_process: bool) -> None:
        #: Returns how far the work has come, or nothing if that is not worth saying.
        self.progress: Callable[[], str] = str
        self._owns_process = owns_process
        self._process = os.getpid()
        self._is_signalled = self._is_reported = False
        self._reporting = threading.RLock()

    @contextmanager
    def handled(self) -> Iterator[None]:
        """Handle the signals, except any that is ignored, as SIGHUP is under nohup."""
        with ExitStack() as undo:
            if threading.current_thread() is threading.main_thread():
                for number in _SIGNALS:
                    if (handler := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                        undo.callback(signal.signal, number, handler)
                        signal.signal(number, self._interrupt)
                if self._owns_process:
                    self._start_watching(undo)
            try:
                yield
            finally:
                if self._is_signalled and self._owns_process:  # Ignore any more during exit.
                    undo.pop_all()
                    for number in _SIGNALS:
                        signal.signal(number, signal.SIG_IGN)

    def report(self) -> None:
        """Print the last line."""
        with self._reporting, suppress(OSError):  # After SIGHUP, the terminal is gone.
            if not self._is_reported:
                self._is_reported = True
                say(": ".join(filter(None, ["interrupted", self.progress()])))

    def _interrupt(self, *_: object) -> None:
        """Interrupt only once, since a second time would break off the cleaning up."""
        is_repeat = self._is_signalled and self._owns_process
        self._is_signalled = True
        if not is_repeat and os.getpid() == self._process:  # A new worker inherits this handler.
            raise KeyboardInterrupt

    def _start_watching(self, undo: ExitStack) -> None:
        """Start a thread that ends the process if the work does not stop by itself.

        Python runs no handler until a kernel returns, but it writes the signal to a pipe at once.
        """
        if sys.platform == "win32":  # There it must be a socket.
            import socket

            source, sink = socket.socketpair()
            sink.setblocking(False)
            undo.enter_context(sink)
            receive, descriptor = lambda: source.recv(1), sink.fileno()
        else:
            source, descriptor = os.pipe()
            os.set_blocking(descriptor, False)
            undo.callback(os.close, descriptor)
            receive = lambda: os.read(source, 1)  # noqa: E731
        undo.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(descriptor))
        # `threading` would count this thread, and a batch is not forked beside other threads.
        _thread.start_new_thread(self._watch, (receive,))

    def _watch(self, receive: Callable[[], bytes]) -> None:
        while (number := receive()) and number[0] not in _SIGNALS:
            pass
        if not number:
            return
        time.sleep(_GRACE_SECONDS)
        self._reporting.acquire()  # This keeps the main thread from reporting too.
        try:
            _abandon_work()
            self.report()
            sys.stdout.flush()
        finally:
            os._exit(INTERRUPTED)


def _abandon_work() -> None:
    """Remove the unfinished files of this process, and have its workers remove theirs."""
    processes = sys.modules.get("multiprocessing")
    workers = processes.active_children() if processes else []
    for worker in workers:
        worker.terminate()
    if disk := sys.modules.get("fuzzyedge._files.disk"):
        disk.abandon_temporaries()
    for worker in workers:
        worker.join(_GRACE_SECONDS)
