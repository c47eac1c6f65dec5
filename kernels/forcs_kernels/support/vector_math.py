"""`exp` and `log` without branches or calls, for floats and for lanes."""

import math

from forcs_kernels.support.compilation import inline
from forcs_kernels.support.vectors import (
    Lanes,
    float_bits,
    float_from_bits,
    multiply_add,
    shift_right,
)

_LOG2_E = 1 / math.log(2)
_LN2_HIGH = 0.693145751953125  # few bits, so that its product with a whole number is exact
_LN2_LOW = 1.4286068203094173e-06
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits
_ROUNDER_BITS = 0x4338000000000000
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS = 0x3FF0000000000000
_MANTISSA = (1 << 52) - 1
_EXP_TERMS = tuple(1 / math.factorial(power) for power in range(2, 14))
_ATANH_TERMS = tuple(2 / power for power in range(3, 27, 2))


@inline
def _polynomial(terms: tuple[float, ...], value: Lanes) -> Lanes:
    """Of twelve terms, lowest first. Estrin's scheme has a short chain of dependent steps."""
    square = value * value
    low = multiply_add(
        multiply_add(terms[3], value, terms[2]), square, multiply_add(terms[1], value, terms[0])
    )
    middle = multiply_add(
        multiply_add(terms[7], value, terms[6]), square, multiply_add(terms[5], value, terms[4])
    )
    high = multiply_add(
        multiply_add(terms[11], value, terms[10]), square, multiply_add(terms[9], value, terms[8])
    )
    return multiply_add(multiply_add(high, square * square, middle), square * square, low)


@inline
def exp(value: Lanes) -> Lanes:
    """e to the `value`, from -700 to 700, within 3e-16 of the result."""
    shifted = multiply_add(value, _LOG2_E, _ROUNDER)
    doublings = shifted - _ROUNDER
    rest = multiply_add(doublings, -_LN2_LOW, multiply_add(doublings, -_LN2_HIGH, value))
    series = 1.0 + multiply_add(rest * rest, _polynomial(_EXP_TERMS, rest), rest)
    return float_from_bits(float_bits(series) + (float_bits(shifted) << 52))


@inline
def log(value: Lanes) -> Lanes:
    """The natural logarithm of a positive normal number, within 5e-16 of the result."""
    bits = float_bits(value) + (_ONE_BITS - _ROOT_HALF_BITS)
    doublings = float_from_bits(shift_right(bits, 52) + _ROUNDER_BITS) - (_ROUNDER + 1023)
    mantissa = float_from_bits((bits & _MANTISSA) + _ROOT_HALF_BITS)  # 0.707 to 1.414
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    series = multiply_add(ratio * square, _polynomial(_ATANH_TERMS, square), 2.0 * ratio)
    return multiply_add(doublings, _LN2_HIGH, multiply_add(doublings, _LN2_LOW, series))
