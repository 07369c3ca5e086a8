"""Writing a value to the session."""

from apl_inf.context.session import session
from apl_inf.context.settings import settings
from apl_inf.display.layout import Lines, Style, layout, lines_of
from apl_inf.display.panels import folded
from apl_inf.display.preview import Preview, first_page, glimpse
from apl_inf.values.arrays import data_of
from apl_inf.values.axes import extent
from apl_inf.values.kinds import Lazy, Value
from apl_inf.values.ordinal import OMEGA

PLAIN = Style(glimpse)


def show(value: Value) -> None:
    """Display a value, or a preview of it."""
    current = session()
    current.effect()
    style = Style(glimpse, current.boxing)
    if type(value) is Lazy:
        lines, preview = first_page(value, style)
        current.more = lambda: _write(preview.page())
        _write(lines)
    else:
        _write(folded(layout(data_of(value), style), settings().width))


def stream(value: Value) -> None:
    """`⎕←`: where someone can stop it, an array with one infinite axis is shown without end."""
    if type(value) is Lazy and session().streaming and 0 not in value.shape:
        endless = [extent(length) for length in value.shape if not isinstance(length, int)]
        if endless == [OMEGA]:
            session().effect()
            preview = Preview(value, Style(glimpse, session().boxing))
            while True:
                _write(preview.endless_page())
    show(value)


def plain_lines(value: Value) -> Lines:
    """The text of a value as `⍕` gives it: never folded, and framed only where it has boxes."""
    return lines_of(value, PLAIN)


def _write(lines: Lines) -> None:
    session().write("".join([line + "\n" for line in lines]))
