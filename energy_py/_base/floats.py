"""The limits of float64 that decide when values are rescaled. Scaling by 2^k changes no digit."""

import sys

# Between these sizes, a sum of squares can neither overflow nor vanish.
SAFE_TO_SQUARE = 1e-100, 1e100
# Between these, nor can the product of two such sums, each over 10^18 pairs.
SAFE_IN_PRODUCTS = 1e-20, 1e20
# Up to this size, any array that fits in memory can be added up.
HEADROOM = 64
SAFE_TO_SUM = sys.float_info.max / 2**HEADROOM
# Up to this size, the difference of two values is finite.
SAFE_TO_SUBTRACT = sys.float_info.max / 4
# Every whole number below this is a float.
EXACT_INTEGERS = 2**53


def within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] < value < limits[1]
