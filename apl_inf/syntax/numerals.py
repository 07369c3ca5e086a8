"""The value of a numeric literal."""

import math
import re

from apl_inf.values.axes import LARGEST
from apl_inf.values.kinds import Value
from apl_inf.values.polar import infinity_at, unit_at

_FINITE = r"¯?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[Ee]¯?[0-9]+)?"
_REAL = rf"(?:{_FINITE}|¯[_∞]|[_∞¯])"
NUMERAL = rf"{_REAL}(?:[JjPp]{_REAL})?"


def numeral_value(text: str) -> Value:
    """Raises ValueError, with the reason, for a numeral that stands for no number."""
    if text.isdigit() and len(text) < 19:
        return int(text)
    first, *rest = re.split("([JjPp])", text)
    if not rest:
        return _real(first)
    a, b = _real(first), _real(rest[1])
    if rest[0] in "Jj":
        if math.isinf(a) or math.isinf(b):
            raise ValueError("a complex infinity is written in polar form, as in _p30")
        return complex(a, b) if b else a
    if math.isinf(b):
        raise ValueError("an angle must be finite")
    if math.isinf(a):
        return infinity_at(b if a > 0 else math.remainder(b, 360) + 180)
    number = a * unit_at(b)
    return number if number.imag else number.real


def _real(text: str) -> int | float:
    if text[-1] in "_∞¯":
        return -math.inf if text[0] == "¯" else math.inf
    text = text.replace("¯", "-")
    number = float(text)
    if not number.is_integer() or abs(number) > LARGEST + 1:
        return number
    if abs(number) < 2**53:
        return int(number)
    from decimal import Decimal

    exact = Decimal(text)
    return int(exact) if exact == int(exact) and -LARGEST - 1 <= exact <= LARGEST else number
