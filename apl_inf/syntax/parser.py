"""Parsing a statement from right to left, given the class of each name."""

from apl_inf.errors import Source
from apl_inf.syntax import lexer
from apl_inf.syntax.groups import Group, Item, Statement, names_in
from apl_inf.syntax.lexer import Token
from apl_inf.syntax.phrases import Names, Phrase, PhraseParser
from apl_inf.syntax.tree import (
    Assign,
    Axis,
    Builtin,
    Call,
    Constant,
    Derive,
    Index,
    Kind,
    Name,
    Node,
    Parenthesised,
    Strand,
    Train,
)
from apl_inf.values.axes import INFINITY


def parse(statement: Statement, source: Source, names: Names, at: int = 0) -> Phrase:
    """`at` is the place to blame if the statement is empty."""
    return _Parser(statement, source, names).expression(at)


class _Parser(PhraseParser):
    """Joins phrases into calls, trains and assignments."""

    def expression(self, at: int) -> Phrase:
        right = self._phrase()
        if right is None:
            raise self._error(
                "something is missing here", self._items[-1].start if self._items else at
            )
        while self._items or self._held:
            if self._at_arrow():
                right = self._assignment(right)
            elif right.kind == Kind.ARRAY:
                right = self._call(right)
            else:
                right = self._train(right)
        return right

    def _call(self, right: Phrase) -> Phrase:
        function = self._phrase()
        assert function is not None
        if function.kind not in (Kind.FUNCTION, Kind.SLASH):
            raise self._misplaced(function, right)
        left = self._phrase()
        if left is not None and left.kind != Kind.ARRAY:
            self._held.append(left)
            left = None
        return Phrase(
            Call(function.node, left and left.node, right.node, function.node.at), Kind.ARRAY
        )

    def _train(self, right: Phrase) -> Phrase:
        middle = self._phrase()
        assert middle is not None
        if right.kind > Kind.SLASH:
            raise self._misplaced(right, middle)
        if middle.kind not in (Kind.FUNCTION, Kind.SLASH):
            raise self._misplaced(middle, right)
        left = self._phrase()
        if left is not None and left.kind > Kind.SLASH:
            raise self._misplaced(left, middle)
        parts = [phrase.node for phrase in (left, middle, right) if phrase]
        return Phrase(Train(parts, middle.node.at), Kind.FUNCTION)

    def _assignment(self, value: Phrase) -> Phrase:
        arrow = self._items.pop().start
        if not self._items:
            raise self._error("there is nothing to assign to", arrow)
        modifier = None
        if value.kind != Kind.ARRAY:
            name = self._items.pop()
            if name.kind != "NAME" and name.value != "⍺":
                raise self._error("a function or operator can be assigned only to a name", arrow)
            target: Node = self._named(name, value.kind)
        elif self._is_modified():
            function = self._modifier()
            if self._held or function is None or function.kind > Kind.SLASH:
                raise self._error("there is nothing here that can be assigned to", arrow)
            modifier, target = function.node, self._target(arrow, modified=True)
        else:
            target = self._target(arrow, modified=False)
        return Phrase(Assign(target, modifier, value.node, value.kind, arrow), value.kind)

    def _modifier(self) -> Phrase | None:
        """The function of a modified assignment. A slash looks to its left, so that is undone."""
        items = list(self._items)
        function = self._phrase()
        if self._held and function is not None:
            self._held.clear()
            self._items = [item for item in items if item.start < _leftmost(function.node)]
        return function

    def _is_modified(self) -> bool:
        """Does a function stand between the target and the arrow?"""
        if len(self._items) == 1 or self._items[-2].kind == "MARK":
            return False
        before, last = self._items[-2:]
        if (
            before.kind == "GLYPH"
            and before.value in lexer.DYADIC_OPERATORS
            and before.value != "."
        ):
            return True
        if last.kind != "NAME":
            return not is_names(last) and self._next_kind() not in (Kind.ARRAY, None)
        kind = self._names.kind(last.value)
        if kind == Kind.MONADIC_OPERATOR:
            return before.kind == "GLYPH" and len(self._items) > 2
        if kind not in (Kind.FUNCTION, Kind.SLASH):
            return False
        if before.kind == "NAME" and self._names.kind(before.value) == Kind.ARRAY:
            # In a dfn the same text may be a strand of two new names.
            return not self._names.in_dfn or before.value in self._names.assigned
        return before.kind == "["

    def _is_discard(self, item: Item) -> bool:
        return item.kind == "NUMBER" and self._source.text[item.start : item.end] == "_"

    def _target(self, arrow: int, *, modified: bool) -> Node:
        if not self._items:
            raise self._error("there is nothing to assign to", arrow)
        last = self._items[-1]
        if last.kind == "[":
            indices = self._indices(self._items.pop())
            return Index(self._target(arrow, modified=True), indices, last.start)
        if last.kind == "(" and not self._is_name_list(last):
            return self._selection(self._atom().node)
        targets = [self._listed(self._items.pop(), arrow, modified)]
        while not modified and self._items and self._joins_strand():
            targets.append(self._listed(self._items.pop(), arrow, modified))
        return targets[0] if len(targets) == 1 else Strand(targets[::-1], arrow)

    def _joins_strand(self) -> bool:
        item = self._items[-1]
        if (
            len(self._items) > 1
            and self._items[-2].kind == "GLYPH"
            and self._items[-2].value in lexer.DYADIC_OPERATORS
        ):
            return False
        if item.kind in ("NAME", "SYSTEM"):
            return self._names.kind(item.value) == Kind.ARRAY
        return self._is_discard(item) or (
            item.kind == "("
            and self._is_name_list(item)
            and all(self._names.kind(name) == Kind.ARRAY for name in names_in([item]))
        )

    def _is_name_list(self, group: Item) -> bool:
        if not is_names(group):
            return False
        assert isinstance(group, Group)
        *functions, _ = group.items
        # Outside a dfn, (f x)←y selects from x if f is a function.
        return self._names.in_dfn or not any(
            item.kind == "NAME" and self._names.kind(item.value) == Kind.FUNCTION
            for item in functions
        )

    def _listed(self, item: Item, arrow: int, modified: bool) -> Node:
        if isinstance(item, Group) and item.kind == "(":
            targets = [self._listed(inner, arrow, modified) for inner in item.items]
            return targets[0] if len(targets) == 1 else Strand(targets, item.start)
        if self._is_discard(item):
            return Constant(INFINITY, item.start)
        if item.kind == "NAME" or item.value == "⍺":
            if not modified:
                return self._named(item, Kind.ARRAY)
        elif item.kind not in ("SYSTEM", "ERROR"):
            raise self._error("this cannot be assigned to", item.start)
        assert isinstance(item, Token)
        return self._selection(self._token(item, -1).node)

    def _named(self, item: Item, kind: Kind) -> Name:
        """A name about to be assigned, with the class that it has until then."""
        assert item.value is not None
        before = self._names.kind(item.value)
        self._names.assigned[item.value] = kind
        return Name(item.value, before or Kind.ARRAY, item.start)

    def _selection(self, node: Node) -> Node:
        """Check that an expression selects from a variable."""
        match node:
            case Parenthesised(inner) | Call(_, _, inner) | Index(inner):
                self._selection(inner)
            case Strand(items):
                for item in items:
                    self._selection(item)
            case Name(name, Kind.ARRAY) | Builtin(name, Kind.ARRAY) if name[0] not in "⍵⍺":
                pass
            case _:
                raise self._error("this cannot be assigned to", node.at)
        return node


def is_names(group: Item) -> bool:
    """Is this only names, and such groups, in parentheses?"""
    if not isinstance(group, Group) or group.kind != "(" or not group.items:
        return False
    return all(
        [
            item.kind in ("NAME", "SYSTEM") or item.value == INFINITY or is_names(item)
            for item in group.items
        ]
    )


def _leftmost(node: Node) -> int:
    match node:
        case Derive(_, left) if left is not None:
            return _leftmost(left)
        case Axis(function):
            return _leftmost(function)
    return node.at
