"""Dfns, dops and direct definitions as values, and the code compiled for them.

How a body parses depends on the classes of its names, so there is one compiled variant for each
combination met. A closure binds to a variant on its first call. The variant checks the session's
epoch on entry and after any call, and hands over to another if some name may have changed class.
"""

from collections.abc import Callable
from typing import Any

from apl_inf.context.session import session
from apl_inf.errors import TRAPPABLE, Source, as_apl_error, number_of, syntax_error
from apl_inf.runtime.clauses import Parsed, parse_clauses
from apl_inf.runtime.dfn_emitter import DfnEmitter
from apl_inf.runtime.scope import Scope, kind_of
from apl_inf.runtime.system import SETTING_FIELDS, Localised
from apl_inf.runtime.vectorise import over_items
from apl_inf.syntax.dfns import Definition, dfn_definition
from apl_inf.syntax.groups import Group, names_in
from apl_inf.syntax.tree import Kind
from apl_inf.values.arguments import whole_numbers
from apl_inf.values.function import (
    Entity,
    Function,
    Operand,
    Operator,
    Outcome,
    Snapshot,
    frozen,
    value_of,
)
from apl_inf.values.kinds import Value


class Body:
    """A definition, and the variants compiled from it."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.parsed: dict[Any, list[Parsed]] = {}
        self.compiled: dict[Any, Callable[..., Any]] = {}
        usage = definition.usage
        self.localised = (
            {*SETTING_FIELDS, *usage.system_targets} if usage.is_open else usage.system_targets
        )


def close(group: Group, source: Source, scope: Scope) -> Entity:
    """The function or operator that some braces stand for in a scope."""
    if group.body is None:
        group.body = Body(dfn_definition(group, source))
    return (
        Dfn(group.body, scope)
        if group.body.definition.kind == Kind.FUNCTION
        else Dop(group.body, scope)
    )


def _frozen_scope(body: Body, scope: Scope, snapshot: Snapshot) -> None:
    usage = body.definition.usage
    snapshot.draws |= usage.draws
    snapshot.writes |= usage.modifies
    scope.capture(scope.visible() if usage.is_open else body.definition.free_names, snapshot)


class Dop(Operator):
    def __init__(self, body: Body, scope: Scope) -> None:
        self.body = body
        self.scope = scope
        self.dyadic = body.definition.kind == Kind.DYADIC_OPERATOR

    def derive(self, left: Operand, right: Operand | None = None) -> Function:
        function = Dfn(self.body, self.scope)
        function.operator, function.left, function.right = self, left, right
        return function

    def frozen(self, snapshot: Snapshot) -> Operator:
        _frozen_scope(self.body, self.scope, snapshot)
        return Dop(self.body, self.scope.copy_for(snapshot))

    def spell(self, spell_operand: Callable[[Operand], str]) -> str:
        return self.body.definition.text


class Dfn(Function):
    operator: Operator | None = None
    left: Operand | None = None
    right: Operand | None = None
    _recursion: Function | None = None
    _vectorising = False

    def __init__(self, body: Body, scope: Scope) -> None:
        self.body = body
        self.scope = scope

    @property
    def itself(self) -> Function:
        return self._recursion or self

    # These two run once: `_bind` puts the compiled code in their place.
    def monad(self, y: Value, raw: bool = False) -> Any:
        return self._bind("monad")(y, raw)

    def dyad(self, x: Value, y: Value, raw: bool = False) -> Any:
        if self.body.definition.monadic_only:
            raise syntax_error(f"{self.body.definition.name} takes no left argument")
        return self._bind("dyad")(x, y, raw)

    def outcome(self, x: Value | None, y: Value) -> Outcome:
        return _settled((self, x, y))

    def _kinds(self, left: Any, scope: Scope, names: list[str]) -> dict[str, Kind]:
        kinds = dict(zip(names, scope.kinds(names), strict=True))
        kinds["∇"] = Kind.FUNCTION
        for name, entity in (
            ("⍺", left),
            ("⍺⍺", self.left),
            ("⍵⍵", self.right),
            ("∇∇", self.operator),
        ):
            if entity is not None:
                kinds[name] = Kind.FUNCTION if isinstance(entity, Function) else kind_of(entity)
        return kinds

    def _parse(
        self, kinds: dict[str, Kind], start: int = 0, handler: bool = False
    ) -> tuple[Any, list[Parsed]]:
        key = start, handler, *kinds.items()
        if key not in self.body.parsed:
            definition = self.body.definition
            clauses = list(enumerate(definition.clauses))[start:]
            if handler:
                clauses = [(start, clauses[0][1]._replace(test=(), mark=""))]
            self.body.parsed[key] = parse_clauses(definition, clauses, kinds)
        return key, self.body.parsed[key]

    def _code(
        self,
        kinds: dict[str, Kind],
        start: int = 0,
        handler: bool = False,
        *,
        resumed: bool = False,
    ) -> Any:
        key, clauses = self._parse(kinds, start, handler)
        options = {
            "has_left": "⍺" in kinds,
            "resumed": resumed,
            "in_imap": self._recursion is not None,
            "nested": not self.scope.is_workspace,
        }
        key = key, *options.values()
        if key not in self.body.compiled:
            self.body.compiled[key] = DfnEmitter(self.body.definition, close, **options).compile(
                clauses
            )
        return self.body.compiled[key](self, self.scope, session().epoch)

    def _bind(self, valence: str) -> Any:
        run = self._code(
            self._kinds(
                0 if valence == "dyad" else None, self.scope, self.body.definition.free_names
            )
        )
        if self.body.localised:
            run = _localising(run, self.body.localised, valence)
        setattr(self, valence, run)
        return run

    def start_again(self, x: Value | None, y: Value, raw: bool) -> Any:
        """Called by code that was bound in an earlier epoch."""
        vars(self).pop("monad" if x is None else "dyad", None)
        return (self, x, y) if raw else value_of(self.outcome(x, y))

    def resume(
        self, start: int, x: Any, y: Value, raw: bool, scope: Scope, handler: bool = False
    ) -> Any:
        """Carry on a call from one of its clauses, with the classes that names have now."""
        kinds = self._kinds(x, scope, self.body.definition.usage.names)
        return self._code(kinds, start, handler, resumed=True)(x, y, raw, scope)

    def guarded(self, guard: int, codes: Value, x: Any, y: Value, raw: bool, scope: Scope) -> Any:
        """Run the clauses after an error guard, and the guard's own if they fail."""
        numbers = whole_numbers(codes, "the error numbers")
        names, settings = dict(scope.names), Localised(self.body.localised)
        try:
            outcome = _settled(self.resume(guard + 1, x, y, True, scope))
        except TRAPPABLE as raised:
            error = as_apl_error(raised)
            if 0 not in numbers and number_of(error) not in numbers:
                raise error from None
            session().last_error = error
        else:
            return outcome if raw else value_of(outcome)
        for name in scope.names.keys() | names.keys():
            scope.define(name, names.get(name))
        settings.restore()
        return self.resume(guard, x, y, raw, scope, True)

    def over_items(self, x: Value | None, y: Value) -> Value | None:
        definition = self.body.definition
        if self._vectorising or definition.has_inner or (x is not None and definition.monadic_only):
            return None
        _, clauses = self._parse(
            self._kinds(None if x is None else 0, self.scope, definition.free_names)
        )
        try:
            self._vectorising = True
            return over_items(clauses, {"⍺⍺": self.left, "⍵⍵": self.right}, x, y, self.scope)
        finally:
            self._vectorising = False

    def _like(self, scope: Scope) -> "Dfn":
        twin = Dfn(self.body, scope)
        twin.operator, twin.left, twin.right, twin._recursion = (
            self.operator,
            self.left,
            self.right,
            self._recursion,
        )
        return twin

    def frozen(self, snapshot: Snapshot) -> Function:
        if self not in snapshot.copies:
            twin = snapshot.copies[self] = self._like(self.scope.copy_for(snapshot))
            _frozen_scope(self.body, self.scope, snapshot)
            twin.operator, twin.left, twin.right = [
                frozen(part, snapshot) for part in (self.operator, self.left, self.right)
            ]
        function: Function = snapshot.copies[self]
        return function

    def recurring(self, itself: Function) -> Function:
        twin = self._like(self.scope)
        twin._recursion = itself
        definition = self.body.definition
        twin.only_unpacks = definition.only_unpacks and not any(
            self.scope.kinds(names_in(definition.clauses[0].statement))
        )
        return twin

    def spell(self, spell_operand: Callable[[Any], str]) -> str:
        if self.operator is None:
            return self.body.definition.text
        return " ".join(
            [
                spell_operand(part)
                for part in (self.left, self.operator, self.right)
                if part is not None
            ]
        )


def _settled(result: Any) -> Outcome:
    """Make tail calls, in constant space, until there is an outcome."""
    while type(result) is tuple:
        function, x, y = result
        result = function.monad(y, True) if x is None else function.dyad(x, y, True)
    outcome: Outcome = result
    return outcome


def _localising(run: Callable[..., Any], names: set[str], valence: str) -> Callable[..., Any]:
    """The code, with the system variables that it assigns put back afterwards."""

    def dyad(x: Value | None, y: Value, raw: bool = False) -> Any:
        saved = Localised(names)
        try:
            outcome = _settled(run(y, True) if x is None else run(x, y, True))
        finally:
            saved.restore()
        return outcome if raw else value_of(outcome)

    return dyad if valence == "dyad" else lambda y, raw=False: dyad(None, y, raw)
