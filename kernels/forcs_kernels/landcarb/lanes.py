"""One number for each of a cell's four layers, held in one vector register.

The layers follow the same equations, but LLVM does not vectorise so short a loop. Inside kernels,
`Lanes` take `+ - * /`, `min` and `max`, with each other or with floats, and `[layer]`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from forcs_kernels.landcarb.layout import LAYERS
from forcs_kernels.support.compilation import inline

Lanes: TypeAlias = Any  # a function of these alone also takes plain floats

_VECTOR = ir.VectorType(ir.DoubleType(), LAYERS)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits
_LN2_HIGH, _LN2_LOW = 0.693145751953125, 1.4286068203094173e-06  # the first has few bits
_EXP_TERMS = tuple((1 / math.factorial(n), 1 / math.factorial(n + 1)) for n in range(12, -1, -2))


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()


def _pack(builder: Any, numbers: Any) -> Any:
    vector = ir.Constant(_VECTOR, None)
    for layer, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(layer))
    return vector


def _alike(builder: Any, values: Any) -> list[Any]:
    """If any is a vector, the others are repeated to fill one."""
    if all(value.type != _VECTOR for value in values):
        return list(values)
    return [each if each.type == _VECTOR else _pack(builder, [each] * LAYERS) for each in values]


def _define(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    pairs = ((_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES))

    def result(left: Any, right: Any) -> Any:
        return _LANES if (left, right) in pairs else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_alike(builder, arguments))

    type_callable(function)(lambda _: result)
    for pair in pairs:
        lower_builtin(function, *pair)(generate)


_FUSED = ("contract",)
_define(operator.add, lambda build, left, right: build.fadd(left, right, flags=_FUSED))
_define(operator.sub, lambda build, left, right: build.fsub(left, right, flags=_FUSED))
_define(operator.mul, lambda build, left, right: build.fmul(left, right, flags=_FUSED))
_define(operator.truediv, lambda build, left, right: build.fdiv(left, right))
_define(min, lambda build, one, two: build.select(build.fcmp_ordered("<", one, two), one, two))
_define(max, lambda build, one, two: build.select(build.fcmp_ordered(">", one, two), one, two))
type_callable(operator.getitem)(
    lambda _: lambda values, layer: types.float64 if values == _LANES else None
)
lower_builtin(operator.getitem, _LanesType, types.Integer)(
    lambda context, builder, signature, arguments: builder.extract_element(*arguments)
)


def _address(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, _VECTOR.as_pointer())


def _load(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, arguments[0]), align=8)

    return _LANES(array), generate


def _store(_: Any, array: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[1], _address(context, builder, array, arguments[0]), align=8)
        return context.get_dummy_value()

    return types.void(array, _LANES), generate


def _lanes(_: Any, upper: Any, lower: Any, shrub: Any, herb: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pack(builder, arguments)

    return _LANES(*[types.float64] * LAYERS), generate


def _if_above(_: Any, value: Any, limit: Any, result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, chosen = _alike(builder, arguments)
        is_above = builder.fcmp_ordered(">", left, right)
        return builder.select(is_above, chosen, ir.Constant(chosen.type, None))

    kinds = [each if each == _LANES else types.float64 for each in (value, limit, result)]
    return (_LANES if _LANES in kinds else types.float64)(*kinds), generate


def _power_of_two(_: Any, rounded: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.VectorType(ir.IntType(64), LAYERS) if rounded == _LANES else ir.IntType(64)
        biased = builder.add(builder.bitcast(arguments[0], bits), bits(1023))
        return builder.bitcast(builder.shl(biased, bits(52)), arguments[0].type)

    return rounded(rounded), generate


load = intrinsic(_load)  # from four adjacent floats
store = intrinsic(_store)
lanes = intrinsic(_lanes)  # from four floats
if_above = intrinsic(_if_above)  # `result` where `value` is above `limit`, and 0 elsewhere
power_of_two = intrinsic(_power_of_two)  # of a whole number, to which `_ROUNDER` was added


@inline
def exp(value: Lanes) -> Lanes:
    """e to the `value`, from -700 to 700, within 5e-16 of the result."""
    rounded = value * (1 / math.log(2)) + _ROUNDER
    doublings = rounded - _ROUNDER
    rest = value - doublings * _LN2_HIGH - doublings * _LN2_LOW
    square, series = rest * rest, rest * 0.0
    for even, odd in _EXP_TERMS:
        series = series * square + (even + odd * rest)
    return series * power_of_two(rounded)
