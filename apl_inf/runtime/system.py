"""The table of system names, and the system variables."""

import math
import time
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeVar

from apl_inf.context.random import STATE_MASK, unpredictable_state
from apl_inf.context.session import session
from apl_inf.context.settings import settings, use_settings
from apl_inf.display.output import plain_lines, stream
from apl_inf.errors import diagnostic, domain_error, number_of, syntax_error
from apl_inf.primitives.registry import PRIMITIVES
from apl_inf.runtime.scope import Scope
from apl_inf.syntax.tree import Kind
from apl_inf.values.arguments import single, text, vector_items, whole
from apl_inf.values.arrays import ZILDE, from_items, shape_of, string, vector
from apl_inf.values.function import Function, Operand, Outcome, Snapshot, value_of
from apl_inf.values.kinds import Value

Implementation = TypeVar("Implementation", bound=Callable[..., Outcome])


class Variable(NamedTuple):
    get: Callable[[], Value]
    set: Callable[[Value], None] | None = None


class ScopedFunction(Function):
    """A system function that works on the names of the scope in which it is written."""

    def __init__(self, name: str, scope: Scope) -> None:
        self.name = name
        self.scope = scope

    def outcome(self, x: Value | None, y: Value) -> Outcome:
        return SCOPED_FUNCTIONS[self.name](self.scope, x, y)

    def monad(self, y: Value) -> Value:
        return value_of(self.outcome(None, y))

    def dyad(self, x: Value, y: Value) -> Value:
        return value_of(self.outcome(x, y))

    def frozen(self, snapshot: Snapshot) -> Function:
        self.scope.capture(self.scope.visible(), snapshot)
        snapshot.draws = snapshot.writes = True
        return ScopedFunction(self.name, self.scope.copy_for(snapshot))

    def spell(self, spell_operand: Callable[[Operand], str]) -> str:
        return self.name


class SystemFunction(Function):
    """A system function that may give a shy result, or none."""

    def __init__(self, name: str, run: Callable[[Value | None, Value], Outcome]) -> None:
        self.name = name
        self._run = run

    def outcome(self, x: Value | None, y: Value) -> Outcome:
        return self._run(x, y)

    def monad(self, y: Value) -> Value:
        return value_of(self._run(None, y))

    def dyad(self, x: Value, y: Value) -> Value:
        return value_of(self._run(x, y))

    def spell(self, spell_operand: Callable[[Operand], str]) -> str:
        return self.name


SCOPED_FUNCTIONS: dict[str, Callable[[Scope, Value | None, Value], Outcome]] = {}
SYSTEM_FUNCTIONS: dict[str, Function] = {}


def scoped_function(name: str) -> Callable[[Implementation], Implementation]:
    def register(run: Implementation) -> Implementation:
        SCOPED_FUNCTIONS[name] = run
        return run

    return register


def system_function(name: str) -> Callable[[Implementation], Implementation]:
    def register(run: Implementation) -> Implementation:
        SYSTEM_FUNCTIONS[name] = SystemFunction(name, run)
        return run

    return register


def no_left(x: Value | None, name: str) -> None:
    if x is not None:
        raise syntax_error(f"{name} takes no left argument")


def system_names() -> list[str]:
    return sorted(
        name
        for name in {*VARIABLES, *SCOPED_FUNCTIONS, *SYSTEM_FUNCTIONS, *PRIMITIVES}
        if name[0] in "⎕⍞"
    )


def system_kind(name: str) -> Kind | None:
    if name in VARIABLES:
        return Kind.ARRAY
    return (
        Kind.FUNCTION
        if name in SCOPED_FUNCTIONS or name in SYSTEM_FUNCTIONS or name in PRIMITIVES
        else None
    )


def assign_system(name: str, value: Value) -> None:
    setter = VARIABLES[name].set
    if setter is None:
        raise syntax_error(f"{name} cannot be assigned")
    setter(value)


def _setting(
    name: str, field: str, low: float, high: float, convert: Callable[[Any, str], Any] = whole
) -> Variable:
    def assign(value: Value) -> None:
        number = convert(single(value, name), name)
        if type(number) not in (int, float) or not low <= number <= high:
            raise domain_error(f"{name} must be from {low} to {high:.10g}".replace("e-", "E¯"))
        use_settings(settings()._replace(**{field: number}))

    return Variable(lambda: getattr(settings(), field), assign)


def _seed(value: Value) -> None:
    """A number, or Dyalog's pair of a seed and a generator. 0 and ⍬ mean an unpredictable one."""
    seed, *_ = vector_items(value, "⎕RL") or [0]
    number = 0 if shape_of(seed) == (0,) else whole(seed, "⎕RL")
    if number < 0:
        raise domain_error("⎕RL cannot be negative")
    session().random.state = number & STATE_MASK or unpredictable_state()


def _migration_level(value: Value) -> None:
    if single(value, "⎕ML") != 1:
        raise domain_error("⎕ML can only be 1")


def _latent(value: Value) -> None:
    session().latent = text(value, "⎕LX")


def _prompt(value: Value) -> None:
    """`⍞←` leaves the line open."""
    current = session()
    written = "\n".join(plain_lines(value))
    current.write(written)
    current.prompt = (current.prompt + written).rpartition("\n")[2]


def read_line() -> str:
    current = session()
    current.effect()
    line = current.read_line()
    if line is None:
        raise domain_error("there is no more input to read")
    return line


def _reply() -> Value:
    """As in any APL, the reply starts with the prompt that is on its line."""
    prompt = session().prompt
    line = read_line()
    session().prompt = ""
    return string(prompt + line)


def _time_stamp() -> Value:
    now = time.time()
    return vector([*time.localtime(now)[:6], int(now % 1 * 1000)])


def _account() -> Value:
    elapsed = time.monotonic() - session().started
    return vector([0, int(time.process_time() * 1000), int(elapsed * 1000), 0])


def texts(lines: list[str]) -> Value:
    return from_items(list(map(string, lines)), [len(lines)], vector([string("")]))


def _diagnostic() -> Value:
    error = session().last_error
    return texts([] if error is None else diagnostic(error))


def _event_number() -> Value:
    error = session().last_error
    return 0 if error is None else number_of(error)


VARIABLES = {
    "⎕IO": _setting("⎕IO", "origin", 0, 1),
    "⎕CT": _setting("⎕CT", "tolerance", 0, math.ldexp(1, -32), lambda item, _: item),
    "⎕DIV": _setting("⎕DIV", "division", 0, 1),
    "⎕PP": _setting("⎕PP", "precision", 1, 34),
    "⎕PW": _setting("⎕PW", "width", 20, 32767),
    "⎕RL": Variable(lambda: session().random.state, _seed),
    "⎕ML": Variable(lambda: 1, _migration_level),
    "⎕LX": Variable(lambda: string(session().latent), _latent),
    "⎕": Variable(lambda: ZILDE, stream),  # read through SCOPED_FUNCTIONS
    "⍞": Variable(_reply, _prompt),
    "⎕A": Variable(lambda: string("ABCDEFGHIJKLMNOPQRSTUVWXYZ")),
    "⎕D": Variable(lambda: string("0123456789")),
    "⎕TS": Variable(_time_stamp),
    "⎕AI": Variable(_account),
    "⎕EN": Variable(_event_number),
    "⎕DM": Variable(_diagnostic),
    "⎕ARG": Variable(lambda: texts(session().arguments)),
}

SETTING_FIELDS = {
    "⎕IO": "origin",
    "⎕CT": "tolerance",
    "⎕DIV": "division",
    "⎕PP": "precision",
    "⎕PW": "width",
}


class Localised:
    """The values of some system variables, to be put back when a function ends."""

    __slots__ = ("_fields", "_settings", "_state")

    def __init__(self, names: Collection[str]) -> None:
        self._fields = [SETTING_FIELDS[name] for name in names if name in SETTING_FIELDS]
        self._settings = settings()
        self._state = session().random.state if "⎕RL" in names else None

    def restore(self) -> None:
        if self._fields and (now := settings()) is not self._settings:
            restored = now._replace(
                **{field: getattr(self._settings, field) for field in self._fields}
            )
            use_settings(self._settings if restored == self._settings else restored)
        if self._state is not None:
            session().random.state = self._state
