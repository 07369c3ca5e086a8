"""The runs of an axis: the stretches from one limit ordinal to the next, and the finite tail."""

from collections.abc import Iterator

from apl_inf.context.session import session
from apl_inf.errors import domain_error
from apl_inf.values.axes import Length, extent
from apl_inf.values.ordinal import OMEGA, Count, split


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


def require_one_run(length: Length, what: str) -> None:
    if extent(length) > OMEGA:
        raise domain_error(f"{what} has no meaning past a limit ordinal; take one run with Ω↑")
