"""Ordinals below Ω*Ω, in Cantor normal form.

An ordinal is a sum of terms (Ω*exponent)×coefficient, with exponents strictly decreasing and
coefficients positive. An `Ordinal` is always infinite: the finite ordinals are Python's
non-negative integers, and the operators accept and return both kinds.
"""

from typing import final

from apl_inf.errors import domain_error, limit_error

Terms = tuple[tuple[int, int], ...]

_MOST_TERMS = 10_000


@final
class Ordinal:
    __slots__ = ("terms",)

    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    def __repr__(self) -> str:
        """APL that evaluates to this ordinal."""
        *leading, last = [_spell(*term) for term in self.terms]
        return "+".join([*(text if text == "Ω" else f"({text})" for text in leading), last])

    def __hash__(self) -> int:
        return hash(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ordinal) and self.terms == other.terms

    # Normal forms order as their terms do.
    def __lt__(self, other: "Count") -> bool:
        return self.terms < _terms(other)

    def __le__(self, other: "Count") -> bool:
        return self.terms <= _terms(other)

    def __gt__(self, other: "Count") -> bool:
        return self.terms > _terms(other)

    def __ge__(self, other: "Count") -> bool:
        return self.terms >= _terms(other)

    def __add__(self, other: "Count") -> "Count":
        return _count(_add(self.terms, _terms(other)))

    def __radd__(self, other: int) -> "Count":
        return self

    def __sub__(self, other: "Count") -> "Count":
        return _count(_subtract(self.terms, _terms(other)))

    def __rsub__(self, other: int) -> "Count":
        return _count(_subtract(_terms(other), self.terms))

    def __mul__(self, other: "Count") -> "Count":
        return _count(_multiply(self.terms, _terms(other)))

    def __rmul__(self, other: int) -> "Count":
        return _count(_multiply(_terms(other), self.terms))

    def __pow__(self, exponent: int) -> "Count":
        result: Count = 1
        for bit in f"{exponent:b}":
            result = result * result * self if bit == "1" else result * result
        return result


Count = int | Ordinal
OMEGA = Ordinal(((1, 1),))


def split(count: Count) -> tuple[Count, int]:
    """The limit ordinal (or 0) and the finite part whose sum is `count`."""
    if isinstance(count, int):
        return 0, count
    exponent, coefficient = count.terms[-1]
    return (count, 0) if exponent else (Ordinal(count.terms[:-1]), coefficient)


def divide(dividend: Count, divisor: Count) -> tuple[Count, Count]:
    """The q and r with dividend = (divisor×q)+r and r < divisor."""
    a, b = _terms(dividend), _terms(divisor)
    if not b:
        raise domain_error("an ordinal cannot be divided by 0")
    degree, leading = b[0]
    quotient = tuple((exponent - degree, c) for exponent, c in a if exponent > degree)
    rest = a[len(quotient) :]
    times = rest[0][1] // leading if rest and rest[0][0] == degree else 0
    if _multiply(b, _terms(times)) > rest:
        times -= 1
    return _count(quotient + _terms(times)), _count(_subtract(rest, _multiply(b, _terms(times))))


def _terms(count: Count) -> Terms:
    if isinstance(count, Ordinal):
        return count.terms
    return ((0, count),) if count else ()


def _count(terms: Terms) -> Count:
    if len(terms) > _MOST_TERMS or any(max(term) >= 2**63 for term in terms):
        raise limit_error(f"an ordinal has at most {_MOST_TERMS} terms, of numbers below 2*63")
    if not terms:
        return 0
    return Ordinal(terms) if terms[0][0] else terms[0][1]


def _add(a: Terms, b: Terms) -> Terms:
    if not b:
        return a
    degree, leading = b[0]
    # The terms of a that are smaller than b's first are absorbed.
    kept = tuple(term for term in a if term[0] > degree)
    return (*kept, (degree, dict(a).get(degree, 0) + leading), *b[1:])


def _subtract(a: Terms, b: Terms) -> Terms:
    """The c with a = b+c."""
    if a < b:
        raise domain_error("an ordinal cannot be subtracted from a smaller one")
    for k, (mine, theirs) in enumerate(zip(a, b, strict=False)):
        if mine != theirs:
            return a[k:] if mine[0] > theirs[0] else ((mine[0], mine[1] - theirs[1]), *a[k + 1 :])
    return a[len(b) :]


def _multiply(a: Terms, b: Terms) -> Terms:
    if not a or not b:
        return ()
    degree, leading = a[0]
    product = tuple((degree + exponent, c) for exponent, c in b if exponent)
    exponent, times = b[-1]
    return product if exponent else (*product, (degree, leading * times), *a[1:])


def _spell(exponent: int, coefficient: int) -> str:
    if exponent == 0:
        return str(coefficient)
    power = "Ω" if exponent == 1 else f"Ω*{exponent}"
    if coefficient == 1:
        return power
    return f"Ω×{coefficient}" if exponent == 1 else f"({power})×{coefficient}"
