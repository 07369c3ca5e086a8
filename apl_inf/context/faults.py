"""Counting NumPy's floating-point faults, so that a kernel need not scan its result for NaN."""

import numpy as np


class _Faults:
    count = 0

    def __call__(self, _kind: str, _flag: int) -> None:
        self.count += 1


# A kernel compares the count before and after it runs. A fault in another thread can only cause
# a needless second look.
faults = _Faults()


def counting_faults() -> np.errstate:
    """The NumPy error state that APL runs in: no warnings, and 0÷0, x÷0 and the like counted."""
    return np.errstate(all="ignore", invalid="call", divide="call", call=faults)
