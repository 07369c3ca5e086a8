"""Room for deep recursion.

APL's recursion is Python's. A call from Python code to Python code uses no C stack, so the limit
can be high as long as no C frame sits between the levels. On any path that can recurse, that
rules out generators, `map`, `functools.partial`, `__call__` and calls with `*` or `**`.
"""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_FRAMES = 1_000_000
_C_STACK_BYTES = 1 << 26
_MOST_FRAMES = 6_500_000

# Python's own threshold would have the collector walk a deep stack or a large nested array often.
_ALLOCATIONS_PER_COLLECTION = 100_000

_lock = threading.Lock()
# The limits are process-wide. There is one entry for each evaluation under way.
_limits_before: list[tuple[int, tuple[int, int, int]]] = []


def _enlarge_c_stack() -> None:
    """From 3.13, CPython frees some 10,000 levels of nesting at a time by C recursion, and NumPy's
    frames make that more than the usual 8 MiB. Linux lets the main thread's stack grow.
    """
    if sys.platform == "linux" and sys.version_info >= (3, 13):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
        if 0 <= soft < _C_STACK_BYTES and not 0 <= hard < _C_STACK_BYTES:
            resource.setrlimit(resource.RLIMIT_STACK, (_C_STACK_BYTES, hard))


_enlarge_c_stack()


@contextmanager
def deep_stack() -> Iterator[None]:
    with _lock:
        _limits_before.append((sys.getrecursionlimit(), gc.get_threshold()))
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES))
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    try:
        yield
    finally:
        with _lock:
            frames, thresholds = _limits_before.pop()
            if not _limits_before:
                sys.setrecursionlimit(frames)
                gc.set_threshold(*thresholds)


def allow_frames(extra: int) -> None:
    """Raise the limit, until the evaluation ends, for recursion that takes many frames a level."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), min(_FRAMES + extra, _MOST_FRAMES)))
