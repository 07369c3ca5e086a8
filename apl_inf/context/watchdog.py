"""Stopping a statement that runs too long or whose many small arrays fill the memory.

One background thread serves every interpreter. It raises an exception in the thread it watches,
much as Ctrl-C does, so the work being watched pays nothing for it.
"""

import os
import sys
import threading
from time import monotonic, sleep

_TICK_SECONDS = 0.02
_UNWINDING_SECONDS = 10
_GROWTH_ALLOWED = 1.5  # workspaces: room for a temporary, but by default less than the machine has


class OutOfTime(BaseException):
    """Not an AplError until it reaches the top, so that no error guard can swallow it."""


class OutOfSpace(BaseException):
    """As OutOfTime, for memory."""


class Watch:
    """Limits on the calling thread, for the length of a `with` block."""

    def __init__(self, seconds: float | None, max_memory: int) -> None:
        self._seconds = seconds
        self._max_memory = max_memory
        self._thread = threading.get_ident()
        self.restart()

    def restart(self) -> None:
        """Give a new statement its whole allowance."""
        self._deadline = None if self._seconds is None else monotonic() + self._seconds
        self._baseline: int | None = None

    def __enter__(self) -> "Watch":
        _watchdog.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        with _watchdog.lock:
            _watchdog.watches.discard(self)

    def check(self, resident: int) -> None:
        """Interrupt the thread if it is over a limit.

        The exception lands at the thread's next call, so at the latest as it leaves the block.
        """
        if self._baseline is None:
            self._baseline = resident
        late = self._deadline is not None and monotonic() > self._deadline
        if late or resident - self._baseline > _GROWTH_ALLOWED * self._max_memory + (1 << 26):
            # Again later, in case it lands where Python ignores exceptions.
            self._baseline = resident
            self._deadline = self._deadline and monotonic() + _UNWINDING_SECONDS
            _raise_in(self._thread, OutOfTime if late else OutOfSpace)


class _Watchdog:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.lock = threading.Lock()
        self.watches: set[Watch] = set()
        self._running = False

    def add(self, watch: Watch) -> None:
        with self.lock:
            self.watches.add(watch)
            if not self._running:
                threading.Thread(target=self._patrol, name="apl-inf limits", daemon=True).start()
                self._running = True

    def _patrol(self) -> None:
        while True:
            sleep(_TICK_SECONDS)
            resident = _resident_bytes()
            with self.lock:
                if not self.watches:
                    self._running = False
                    return
                for watch in self.watches:
                    watch.check(resident)


def _raise_in(thread: int, kind: type[BaseException]) -> None:
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(kind))


def _resident_bytes() -> int:
    """The memory that the process holds (on macOS, its peak), or 0 if that is unknown."""
    if sys.platform == "linux":
        try:
            with open("/proc/self/statm", "rb") as status:
                return int(status.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        except OSError:
            return 0
    elif sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    else:
        return 0


_watchdog = _Watchdog()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_watchdog.reset)
