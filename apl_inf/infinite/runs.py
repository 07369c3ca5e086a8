"""The runs of an axis: the stretches from one limit ordinal to the next, and the finite tail."""

from collections.abc import Iterator

from apl_inf.context.session import session
from apl_inf.errors import domain_error
from apl_inf.values.axes import Length, extent
from apl_inf.values.ordinal import OMEGA, Count, split
from apl_inf.values.window import Span


def runs(length: Length) -> Iterator[tuple[Count, int | None]]:
    """The limit that each run starts at, and its length if that is finite."""
    end, tail = split(extent(length))
    limit: Count = 0
    while limit < end:
        session().poll()
        yield limit, None
        limit = limit + OMEGA
    if tail:
        yield end, tail


def in_first_run(span: Span, what: str) -> Span:
    if span.limit:
        raise domain_error(f"an item of {what} past a limit would need infinitely many before it")
    return span


def require_no_tail(length: Length, what: str) -> None:
    """For a result whose runs are infinite like the argument's, but whose tail is unknown."""
    if extent(length) > OMEGA and split(extent(length))[1]:
        raise domain_error(f"the length of {what} past a limit is not known; take a run with Ω↑")


def require_one_run(length: Length, what: str) -> None:
    if extent(length) > OMEGA:
        raise domain_error(f"{what} has no meaning past a limit ordinal; take one run with Ω↑")
