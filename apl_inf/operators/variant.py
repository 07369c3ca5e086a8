"""Variant: a function with a fill or an identity of the program's choosing."""

from apl_inf.errors import domain_error
from apl_inf.operators.reduce import Reduce
from apl_inf.operators.registry import Ambivalent, array_operand, function_operand, operator
from apl_inf.values.arguments import text
from apl_inf.values.arrays import data_of, items_of, shape_of
from apl_inf.values.function import Function, Operand, Outcome
from apl_inf.values.kinds import CHAR, Array, Value


class Variant(Ambivalent):
    """Behaves as its function does; the operators that it is given to read the option."""

    template = "{0}⍠{1}"

    def __init__(self, f: Function, option: Value) -> None:
        self.operands = (f, option)
        self.f = f
        name, value = items_of(option)
        is_fill = text(name, "an option's name") == "Fill"
        self.fill, self.identity = (value, f.identity) if is_fill else (f.fill, value)
        self._inner = (is_fill and f.with_fill(value)) or f

    def apply(self, x: Value | None, y: Value) -> Value:
        return self._inner.apply(x, y)

    def outcome(self, x: Value | None, y: Value) -> Outcome:
        return self._inner.outcome(x, y)

    def over_items(self, x: Value | None, y: Value) -> Value | None:
        return self._inner.over_items(x, y)

    def with_axis(self, axis: Value) -> Function | None:
        along = self.f.with_axis(axis)
        return along and Variant(along, self.operands[1])


def _is_pair(value: Value) -> bool:
    if shape_of(value) != (2,) or type(value) is not Array:
        return False
    name = items_of(value)[0]
    return type(name) is Array and data_of(name).dtype == CHAR


@operator("⍠", dyadic=True)
def variant(left: Operand, right: Operand) -> Function:
    f, options = function_operand(left, "⍠"), array_operand(right, "⍠")
    for option in [options] if _is_pair(options) else items_of(options):
        name = text(items_of(option)[0], "an option's name") if _is_pair(option) else ""
        if name not in ("Fill", "Identity"):
            raise domain_error("the options of ⍠ are 'Fill' value and 'Identity' value")
        if name == "Identity" and isinstance(f, Reduce):
            f = type(f)(Variant(f.f, option), f.axis)
        else:
            f = Variant(f, option)
    return f
