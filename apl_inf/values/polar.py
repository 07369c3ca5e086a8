"""Infinities off the real line, and numbers given by magnitude and angle."""

import math
from typing import final

_AXES: dict[float, complex] = {0: 1, 90: 1j, 180: -1, -90: -1j}
_ANGLE_DIGITS = 11  # directions that differ only by rounding error are the same direction


@final
class Polar:
    """An infinity at `degrees`, which is strictly between ¯180 and 180 and is not 0."""

    __slots__ = ("degrees",)

    def __init__(self, degrees: float) -> None:
        self.degrees = degrees

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polar) and self.degrees == other.degrees

    def __repr__(self) -> str:
        return f"_p{self.degrees:.14g}".replace("-", "¯")

    def __hash__(self) -> int:
        return hash(self.degrees)


def principal(degrees: float) -> float:
    """The same direction, above ¯180 and at most 180."""
    degrees = math.remainder(degrees, 360)
    return 180 if degrees == -180 else degrees


def infinity_at(degrees: float) -> float | Polar:
    degrees = principal(round(principal(degrees), _ANGLE_DIGITS))
    if degrees in (0, 180):
        return -math.inf if degrees else math.inf
    return Polar(degrees)


def unit_at(degrees: float) -> complex:
    """The number of magnitude 1 in a direction, exact on the axes."""
    degrees = principal(degrees)
    radians = math.radians(degrees)
    return _AXES.get(degrees) or complex(math.cos(radians), math.sin(radians))


def direction(number: complex | Polar) -> float:
    """The angle of a number, in degrees."""
    if isinstance(number, Polar):
        return number.degrees
    return math.degrees(math.atan2(number.imag + 0.0, number.real))
