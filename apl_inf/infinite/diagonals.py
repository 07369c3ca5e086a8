"""Numbering the points of an array by increasing sum of indices, ties in ravel order.

Everything rests on one count, the points whose sum is below s. With no upper bounds it is the
binomial coefficient C(s+rank-1, rank); inclusion and exclusion over the finite axes does the rest.
"""

import math
from bisect import bisect_right
from collections import Counter
from typing import Any

import numpy as np

from apl_inf.values.axes import LARGEST, Shape, check_offset
from apl_inf.values.kinds import INT, OBJECT, Data
from apl_inf.values.window import Span, Window


class Diagonals:
    """The numbering for a shape with no empty axis and none longer than Ω."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._rest = Diagonals(shape[1:]) if len(shape) > 1 else None
        self._signs = Counter({0: 1})  # for each total length of a subset of the finite axes
        for length in shape:
            if isinstance(length, int):
                self._signs.subtract({total + length: sign for total, sign in self._signs.items()})

    def points(self, numbers: Span) -> Window:
        """The points with these numbers."""
        sums, below, _ = self._diagonal_of(numbers.array())
        return Window(map(Span, self._unrank(sums, numbers.array() - below)), len(numbers))

    def numbers(self, points: Window) -> Span:
        """The inverse of `points`."""
        indices = [span.array() for span in points.spans]
        check_offset(sum(span.highest() for span in points.spans) + 1)
        sums = sum(indices[1:], indices[0])
        numbers = self._below(sums).astype(OBJECT if self._is_huge(int(sums.max()) + 1) else INT)
        rest = self._rest
        for index in indices[:-1]:
            assert rest is not None
            numbers = numbers + (rest._below(sums + 1) - rest._below(sums - index + 1))
            sums, rest = sums - index, rest._rest
        check_offset(int(numbers.max()))
        return Span(numbers.astype(INT))

    def _unrank(self, sums: Data, ranks: Data) -> list[Data]:
        """The indices of the point with each rank on the diagonal with each sum."""
        if self._rest is None:
            return [sums.astype(INT, copy=False)]
        # As the first index goes up, the sum of the others comes down.
        through = self._rest._below(sums + 1)
        others, _, through_others = self._rest._diagonal_of(through - ranks - 1)
        first = (sums - others).astype(INT, copy=False)
        return [first, *self._rest._unrank(others, ranks - (through - through_others))]

    def _diagonal_of(self, numbers: Data) -> tuple[Data, Data, Data]:
        """For each number: its point's sum, the points below that sum, and those up to it."""
        if self._rest is None:
            return numbers, numbers, numbers + 1
        low, high = self._sum_of(int(numbers.min())), self._sum_of(int(numbers.max()))
        if high - low <= 4 * numbers.size:
            table = self._below(np.arange(low, high + 2))
            places = np.searchsorted(table, numbers, side="right") - 1
            return places + low, table[places], table[1:][places]
        sums = np.full(numbers.shape, low)
        for bit in reversed(range((high - low).bit_length())):
            trial = sums + np.minimum(1 << bit, high - sums)
            sums = np.where(self._below(trial) <= numbers, trial, sums)
        return sums, self._below(sums), self._below(sums + 1)

    def _sum_of(self, number: int) -> int:
        # Each diagonal has a point, so the sum is at most the number.
        return bisect_right(range(min(number + 1, LARGEST)), number, key=self._count_below) - 1

    def _count_below(self, total: int) -> int:
        rank = len(self._shape)
        return sum(
            [
                sign * math.comb(total - cut + rank - 1, rank)
                for cut, sign in self._signs.items()
                if cut < total
            ]
        )

    def _is_huge(self, total: int) -> bool:
        rank = len(self._shape)
        return math.comb(total + rank, rank) * rank << rank > LARGEST or max(self._signs) > LARGEST

    def _below(self, sums: Data) -> Data:
        """`_count_below` for each of the sums."""
        length = self._shape[0]
        if self._rest is None:
            return np.minimum(sums, length) if isinstance(length, int) else sums
        if self._is_huge(int(sums.max())):
            sums = sums.astype(OBJECT)
        count: Any = 0
        for cut, sign in self._signs.items():
            term = base = np.maximum(sums - cut, 0)
            for k in range(1, len(self._shape)):
                term = term * (base + k) // (k + 1)
            count = count + sign * term
        return np.asarray(count)
