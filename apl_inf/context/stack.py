"""Room for deep recursion.

APL's recursion is Python's. A call from Python code to Python code uses no C stack, so the limit
can be high as long as no C frame sits between the levels. On any path that can recurse, that
rules out generators, `map`, `functools.partial`, `__call__` and calls with `*` or `**`.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_FRAMES = 1_000_000
_MOST_FRAMES = 5_000_000

_lock = threading.Lock()
_limits_before: list[int] = []  # one for each evaluation under way; the limit is process-wide


@contextmanager
def deep_stack() -> Iterator[None]:
    with _lock:
        _limits_before.append(sys.getrecursionlimit())
        sys.setrecursionlimit(max(_limits_before[-1], _FRAMES))
    try:
        yield
    finally:
        with _lock:
            before = _limits_before.pop()
            if not _limits_before:
                sys.setrecursionlimit(before)


def allow_frames(extra: int) -> None:
    """Raise the limit for a long chain of `imap` items, until the evaluation ends."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), min(_FRAMES + extra, _MOST_FRAMES)))
