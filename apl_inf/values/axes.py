"""Axis lengths: a whole number, `_`, or an infinite ordinal.

An axis of length `_` has the indices of one of length Ω. The two differ only in what becomes of
anything put after them: `_` loses it and Ω keeps it.
"""

import math
from collections.abc import Iterable

from apl_inf.errors import limit_error
from apl_inf.values.ordinal import OMEGA, Count, Ordinal

Length = int | float | Ordinal  # the only float is INFINITY
Shape = tuple[Length, ...]

INFINITY = math.inf
LARGEST = 2**63 - 1
MAX_RANK = 15
_FINITE = frozenset([int])


def is_finite(shape: Iterable[Length]) -> bool:
    return _FINITE.issuperset(map(type, shape))


def finite(shape: Iterable[Length]) -> tuple[int, ...]:
    """A shape that is known to be finite."""
    return tuple(shape)  # type: ignore[arg-type]


def extent(length: Length) -> Count:
    """The ordinal that every offset along the axis is below."""
    return OMEGA if isinstance(length, float) else length


def check_rank(rank: int) -> None:
    if rank > MAX_RANK:
        raise limit_error(f"an array has at most {MAX_RANK} axes")


def check_offset(offset: int) -> int:
    if offset > LARGEST:
        raise limit_error("a finite index or length must be below 2*63")
    return offset


def harmonised(shape: Iterable[Length]) -> Shape:
    """A valid shape: beside an ordinal axis, `_` becomes Ω."""
    shape = tuple(shape)
    check_rank(len(shape))
    check_offset(max([length for length in shape if isinstance(length, int)], default=0))
    if Ordinal in map(type, shape):
        return tuple(map(extent, shape))
    return shape


def common(a: Shape, b: Shape) -> Shape | None:
    """The shape of two arrays that have the same indices, or None if they have not."""
    if a == b:
        return a
    extents = tuple(map(extent, a))
    return extents if extents == tuple(map(extent, b)) else None


def joined(a: Length, b: Length) -> Length:
    """The length of a catenation. The left kind of axis decides, unless it is finite."""
    if isinstance(a, float) or (isinstance(a, int) and isinstance(b, float)):
        return INFINITY
    return a + extent(b)


def size(shape: Shape) -> Length:
    """The length of the ravel, which is `×/⌽shape`."""
    if 0 in shape:
        return 0
    if INFINITY in shape:
        return INFINITY
    total: Count = 1
    for length in shape:
        total = extent(length) * total
    return total


def spell(shape: Shape) -> str:
    """A shape as a message shows it."""
    words = ["_" if length == INFINITY else str(length) for length in shape]
    return " ".join(f"({word})" if "Ω" in word != "Ω" else word for word in words) or "⍬"


def replaced(shape: Shape, axis: int, *lengths: Length) -> Shape:
    """The shape with `lengths` in place of one axis."""
    return (*shape[:axis], *lengths, *shape[axis + 1 :])
