"""Running text: the pieces of a script, `⍎`, and evaluated input."""

from collections.abc import Callable, Sequence

from apl_inf.context.session import session
from apl_inf.context.stack import allow_frames
from apl_inf.errors import Place, Source, domain_error, nonce_error, syntax_error
from apl_inf.runtime import tradfn
from apl_inf.runtime.files import with_line_feeds
from apl_inf.runtime.lines import Lines
from apl_inf.runtime.program import Program
from apl_inf.runtime.program_emitter import display
from apl_inf.runtime.scope import Scope
from apl_inf.runtime.system import read_line, scoped_function
from apl_inf.syntax.control import depth_change
from apl_inf.syntax.groups import Statement, nested, statements
from apl_inf.syntax.script import Piece, pieces
from apl_inf.values.arguments import text
from apl_inf.values.arrays import vector
from apl_inf.values.function import Outcome
from apl_inf.values.kinds import Lazy, Value

_MOST_REMEMBERED = 256
_EXTRA_FRAMES = 400_000  # so that recursion through ⍎ also goes 100,000 deep

Step = Callable[[Scope], Outcome]


def steps_of(piece: Piece, source: Source) -> list[Step]:
    """What to run for a definition or a line: one step for each statement or control structure."""
    if piece.kind == "definition":
        return [lambda scope: _define(piece, source, scope)]
    groups: list[list[Statement]] = []
    depth = 0
    for statement in statements(nested(piece.tokens, source)):
        if depth <= 0:
            groups.append([])
        groups[-1].append(statement)
        depth += depth_change(statement)
    return [_step(group, source) for group in groups]


def _step(group: Sequence[Statement], source: Source) -> Step:
    if len(group) == 1 and all(item.kind == "NUMBER" for item in group[0]):  # not worth compiling
        numbers = [item.value for item in group[0]]
        value = numbers[0] if len(numbers) == 1 else vector(numbers)
        return lambda scope: value
    return Program(Lines([group], source, keeps_last=len(group) == 1)).run


def _define(piece: Piece, source: Source, scope: Scope) -> None:
    opening = piece.tokens[0]
    if not piece.complete:
        raise syntax_error("this ∇ is never closed", Place(source, opening.start))
    listing = source.text[opening.end : piece.tokens[-2].start].rstrip(" \t").removesuffix("\n")
    line = source.first_line + source.text.count("\n", 0, opening.start)
    tradfn.define(Source(listing, source.file, line), scope)


def execute(code: str, scope: Scope) -> Outcome:
    """The outcome of the last statement. Those before it are displayed."""
    remembered = session().executed
    if code not in remembered:
        source = Source(with_line_feeds(code))
        steps = []
        for piece in pieces(source):
            if piece.kind == "command":
                raise syntax_error(
                    "a system command cannot be executed", Place(source, piece.start)
                )
            steps += steps_of(piece, source)
        if len(remembered) >= _MOST_REMEMBERED:
            remembered.clear()
        remembered[code] = steps
    outcome: Outcome = None
    for step in remembered[code]:
        display(outcome)
        outcome = step(scope)
    return outcome


@scoped_function("⍎")
def _execute(scope: Scope, x: Value | None, y: Value) -> Outcome:
    if x is not None:
        raise nonce_error("⍎ with a left argument needs namespaces, which are not supported")
    if type(y) is Lazy:
        raise domain_error("an infinite text has no right end to start executing from")
    allow_frames(_EXTRA_FRAMES)
    return execute(text(y, "the argument of ⍎"), scope)


@scoped_function("⎕")
def _evaluated_input(scope: Scope, x: Value | None, y: Value) -> Outcome:
    session().write("⎕:\n")
    return execute(read_line(), scope)
