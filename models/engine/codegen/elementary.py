"""exp, sin and cos for vectors, within three units in the last place.

LLVM would call the C library once for each lane, 128 times in a step of a batch.
Each reduces its argument by Cody and Waite's method, and then sums Taylor's series.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lazaretto.models.engine.codegen.function import Function

_HALF_PI = Fraction("1.570796326794896619231321691639751442098584699687553")
_LOG_2 = Fraction("0.693147180559945309417232121458176568075500134360255")
_ROUNDER = 1.5 * 2**52
"""Added to a number, it leaves the nearest whole one in the lowest bits."""


def _reduced(f: "Function", x: str, unit: Fraction) -> tuple[str, str]:
    """The nearest multiple of the unit, as the bits of a whole number, and what is left."""
    shifted = f.intrinsic("fmuladd", x, f.constant(float(1 / unit)), f.constant(_ROUNDER))
    count = f.arithmetic("-", shifted, f.constant(_ROUNDER))
    # The first two parts are short, so that their products with the count are exact.
    for bits in (32, 64, 120):
        part = Fraction(round(unit * 2**bits), 2**bits)
        x, unit = f.intrinsic("fmuladd", count, f.constant(-float(part)), x), unit - part
    return f.value(f"bitcast {f.type} {shifted} to {_whole(f)}"), x


def _whole(f: "Function") -> str:
    return f"<{f.width} x i64>"


def _bits(f: "Function", op: str, bits: str, number: int) -> str:
    return f.value(f"{op} {_whole(f)} {bits}, splat (i64 {number})")


def _polynomial(f: "Function", x: str, coefficients: Iterable[float]) -> str:
    total, *lower = reversed([f.constant(each) for each in coefficients])
    for coefficient in lower:
        total = f.intrinsic("fmuladd", total, x, coefficient)
    return total


def _within(f: "Function", x: str, limit: float) -> str:
    """NaN stays."""
    low, high = f.constant(-limit), f.constant(limit)
    return f.choose("olt", x, low, low, f.choose("ogt", x, high, high, x))


def _exp(f: "Function", x: str) -> str:
    count, rest = _reduced(f, _within(f, x, 800), _LOG_2)
    value = _polynomial(f, rest, (1 / math.factorial(power) for power in range(14)))
    # In two halves, so that the result can overflow or be subnormal.
    count = _bits(f, "ashr", _bits(f, "shl", count, 32), 32)
    half = _bits(f, "ashr", count, 1)
    for part in (half, f.value(f"sub {_whole(f)} {count}, {half}")):
        power = _bits(f, "shl", _bits(f, "add", part, 1023), 52)
        value = f.arithmetic("*", value, f.value(f"bitcast {_whole(f)} {power} to {f.type}"))
    return value


def _sine(f: "Function", x: str, quarter_turns: int) -> str:
    count, rest = _reduced(f, x, _HALF_PI)
    # Past 2^51 the argument's last place is a quarter of a turn, and any value will do.
    count, rest = _bits(f, "add", count, quarter_turns), _within(f, rest, 1)
    square = f.arithmetic("*", rest, rest)
    odd = _polynomial(f, square, ((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 9)))
    sine = f.intrinsic("fmuladd", f.arithmetic("*", rest, square), odd, rest)
    cosine = _polynomial(f, square, ((-1) ** k / math.factorial(2 * k) for k in range(9)))
    truths = f"<{f.width} x i1>"
    is_odd = f.value(f"trunc {_whole(f)} {count} to {truths}")
    value = f.value(f"select {truths} {is_odd}, {f.type} {cosine}, {f.type} {sine}")
    sign = _bits(f, "shl", _bits(f, "and", count, 2), 62)
    value = f.value(f"bitcast {f.type} {value} to {_whole(f)}")
    value = f.value(f"xor {_whole(f)} {value}, {sign}")
    return f.value(f"bitcast {_whole(f)} {value} to {f.type}")


ELEMENTARY: dict[str, Callable[["Function", str], str]] = {
    "exp": _exp,
    "sin": lambda f, x: _sine(f, x, 0),
    "cos": lambda f, x: _sine(f, x, 1),
}
