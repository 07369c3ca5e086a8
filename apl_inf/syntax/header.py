"""The header of a ∇ function or operator."""

from typing import NamedTuple

from apl_inf.errors import Place, Source, syntax_error
from apl_inf.syntax.groups import Group, Item, Statement, is_mark, split

Pattern = tuple[str, ...]  # one name, several for the items of a vector, or none


class Header(NamedTuple):
    name: str
    result: Pattern
    shy: bool
    left: Pattern
    right: Pattern
    operands: Pattern
    locals: Pattern


def parse_header(items: Statement, source: Source, at: int) -> Header:
    error = syntax_error(
        "a header is such as z←x name y;local, or z←x(f name g)y", Place(source, at)
    )

    def pattern(item: Item) -> Pattern:
        if item.kind == "NAME":
            return (str(item.value),)
        if isinstance(item, Group) and item.kind == "{" and len(item.items) == 1:
            return pattern(item.items[0])
        if (
            isinstance(item, Group)
            and item.kind != "["
            and item.items
            and all(inner.kind == "NAME" for inner in item.items)
        ):
            return tuple(str(inner.value) for inner in item.items)
        raise error

    signature, *declared = split(items, ";")
    if not all(item.kind in ("NAME", "SYSTEM") for part in declared for item in part):
        raise error
    result: Pattern = ()
    shy = False
    if len(signature) > 2 and is_mark(signature[1], "←"):
        result, shy, signature = pattern(signature[0]), signature[0].kind == "{", signature[2:]
    if not 1 <= len(signature) <= 3:
        raise error
    parts = [pattern(item) for item in signature]
    left, own, right = [(), *parts][-3:] if len(parts) > 1 else [(), parts[0], ()]
    if len(own) > 3 or (len(own) > 1 and not right):
        raise error
    name, operands = (own[0], ()) if len(own) == 1 else (own[1], own[::2])
    return Header(
        name,
        result,
        shy,
        left,
        right,
        operands,
        tuple(str(item.value) for part in declared for item in part),
    )
