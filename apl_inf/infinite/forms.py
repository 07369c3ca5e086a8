"""How the form of a vector (a progression or a cycle, after a prefix) carries to another."""

import math

from apl_inf.values.arrays import shape_of
from apl_inf.values.kinds import Form, Lazy, Value
from apl_inf.values.ordinal import Count, split

CONSTANT = Form(0, 1)
_LONGEST = 1 << 24  # a form is of no use if its prefix and one period cannot be read


def form_of(value: Value, limit: Count) -> Form | None:
    if type(value) is Lazy:
        return value.form(limit)
    return None if shape_of(value) else CONSTANT


def form_from(value: Value, position: Count) -> Form | None:
    """The form of what follows a position, to the end of its run."""
    limit, offset = split(position)
    form = form_of(value, limit)
    return form and form._replace(prefix=max(0, form.prefix - offset))


def delayed(form: Form | None, count: int) -> Form | None:
    """The form after `count` other items are put first."""
    return form and usable(form._replace(prefix=form.prefix + count))


def usable(form: Form) -> Form | None:
    return form if form.prefix + form.period <= _LONGEST and math.isfinite(form.step) else None


def in_step(forms: list[Form | None]) -> Form | None:
    """The form of any scalar function of cycles."""
    cycles = [form for form in forms if form and form.period]
    if len(cycles) < len(forms):
        return None
    return usable(
        Form(max(form.prefix for form in cycles), math.lcm(*[form.period for form in cycles]))
    )
