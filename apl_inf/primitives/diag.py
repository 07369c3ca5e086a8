"""The predefined functions `diag`, `idiag` and `islim`."""

import numpy as np

from apl_inf.errors import domain_error, length_error
from apl_inf.infinite.blocks import by_points, read
from apl_inf.infinite.diagonals import Diagonals
from apl_inf.infinite.reindex import diagonalised
from apl_inf.infinite.runs import require_one_run
from apl_inf.primitives.registry import SAME, dyadic, monadic
from apl_inf.primitives.scalar.kernel import Kernel
from apl_inf.primitives.scalar.pervasion import scalar_monad
from apl_inf.primitives.shape import ravel, reshape
from apl_inf.primitives.take import take
from apl_inf.values import axes
from apl_inf.values.arguments import lengths, require_vector, whole_data
from apl_inf.values.arrays import data_of, enclose, prototype, reserve_shape, shape_of, wrap
from apl_inf.values.kinds import Array, Data, Lazy, Value
from apl_inf.values.ordinal import split
from apl_inf.values.window import Window


def _diagonal_order(shape: tuple[int, ...]) -> Data:
    """The offsets in the ravel, by increasing sum of indices."""
    reserve_shape(shape)
    sums = sum(np.indices(shape, sparse=True), np.zeros(shape, int))
    return np.argsort(sums.reshape(-1), kind="stable")


@monadic("diag", SAME)
def diag(y: Value) -> Value:
    shape = shape_of(y)
    for length in shape:
        require_one_run(length, "diag")
    if len(shape) < 2 or 0 in shape:
        return ravel(y)
    if type(y) is Lazy:
        return diagonalised(y)
    return wrap(data_of(y).reshape(-1)[_diagonal_order(axes.finite(shape))])


@dyadic("idiag", SAME)
def idiag(x: Value, y: Value) -> Value:
    shape = lengths(x)
    require_vector(y, "the right argument")
    y = ravel(y)
    for length in shape:
        require_one_run(length, "idiag")
    if axes.extent(shape_of(y)[0]) < axes.extent(axes.size(shape)):
        raise length_error(f"there are too few items for the shape {axes.spell(shape)}")
    if 0 in shape:
        return take(x, enclose(prototype(y)))
    if len(shape) < 2:
        return reshape(x, y)
    if axes.is_finite(shape):
        order = _diagonal_order(axes.finite(shape))
        items = read(y, Window.run(0, order.size)).data
        result = np.empty_like(items)
        result[order] = items
        return wrap(result.reshape(axes.finite(shape)))
    diagonals = Diagonals(shape)

    def compute(points: Window) -> Array:
        return read(y, Window([diagonals.numbers(points)]))

    return Lazy(shape, by_points(compute), [y])


def _is_limit(y: Data) -> Data:
    if (y < 0).any():
        raise domain_error("islim applies only to ordinals")
    return np.zeros(whole_data(y, "the arguments of islim").shape, bool)


scalar_monad(Kernel("islim", _is_limit, ordinal=lambda y: split(y)[1] == 0))
