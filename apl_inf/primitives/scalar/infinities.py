"""Arithmetic on infinities beside numbers that are not real, where only a direction is left."""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Any

from apl_inf.context.settings import settings
from apl_inf.errors import domain_error
from apl_inf.values.kinds import Value
from apl_inf.values.polar import Polar, direction, infinity_at, unit_at

Complex = complex | Polar


def is_infinite(number: Complex) -> bool:
    return isinstance(number, Polar) or cmath.isinf(number)


def apply(glyph: str, items: Sequence[Any]) -> Value:
    """The result for scalars of which one is infinite and one is not real."""
    function = _FUNCTIONS.get((glyph, len(items)))
    if function is None:
        raise domain_error(f"this use of {glyph} has no value at a complex infinity")
    return function(*items)


def overflow(glyph: str, items: Sequence[Any], attempt: complex) -> Value:
    """The infinity for finite arguments on which complex arithmetic gave only `attempt`."""
    x, y = complex(items[0]), complex(items[-1])
    match glyph, len(items):
        case "+" | "-", 2:
            return infinity_at(direction(x / 2 + (y / 2 if glyph == "+" else -y / 2)))
        case "×", 2:
            return infinity_at(direction(x) + direction(y))
        case "÷", _:
            if y == 0 and settings().division:
                return 0
            return infinity_at((direction(x) if len(items) == 2 else 0) - direction(y))
        case "○", 1:
            return infinity_at(direction(y))
        case "*", _ if x != 0:
            angle = math.degrees((y * cmath.log(x) if len(items) == 2 else y).imag)
            if math.isfinite(angle):
                return infinity_at(angle)
        case "⍟", 2 if x == 1:
            return infinity_at(direction(cmath.log(y)))
    if attempt.imag == 0 and not math.isnan(attempt.real):
        return attempt.real
    raise domain_error(f"{glyph} has no value, or none with a known direction, for these numbers")


def _add(x: Complex, y: Complex) -> Value:
    if is_infinite(x) and is_infinite(y) and x != y:
        raise domain_error("infinities in different directions cannot be added")
    return x if is_infinite(x) else y


def _negate(y: Complex) -> Complex:
    return infinity_at(y.degrees + 180) if isinstance(y, Polar) else -y


def _multiply(x: Complex, y: Complex) -> Value:
    return 0 if 0 in (x, y) else infinity_at(direction(x) + direction(y))


def _divide(x: Complex, y: Complex) -> Value:
    if not is_infinite(y):
        return infinity_at(direction(x) - (direction(y) if y else 0))
    if is_infinite(x):
        raise domain_error("an infinity cannot be divided by an infinity")
    return 0


def _part(x: Complex, y: Complex) -> Value:
    if x not in (9, 10, 11, 12):
        raise domain_error("of the circle functions, only 9○ to 12○ apply to a complex infinity")
    if x == 12:
        return math.radians(direction(y))
    unit = unit_at(direction(y))
    part = unit.real if x == 9 else unit.imag if x == 11 else 1
    return part * math.inf if part else 0


def _unit(y: Complex) -> Value:
    return unit_at(direction(y))


_FUNCTIONS: dict[tuple[str, int], Callable[..., Value]] = {
    ("+", 1): lambda y: infinity_at(-direction(y)),
    ("-", 1): _negate,
    ("×", 1): _unit,
    ("÷", 1): lambda y: 0,
    ("|", 1): lambda y: math.inf,
    ("+", 2): _add,
    ("-", 2): lambda x, y: _add(x, _negate(y)),
    ("×", 2): _multiply,
    ("÷", 2): _divide,
    ("○", 2): _part,
    ("=", 2): lambda x, y: 0,
    ("≠", 2): lambda x, y: 1,
}
