"""The sum in eq 14, for a block of seats at once. It is most of the optimiser's time.

An OD's rows are short, so numba's own vector loops would leave most seats to their slow remainders. Each
seat's terms are still added one by one and in order, so every processor gives the same bits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK = 16  # seats: two to eight vector registers, whose additions overlap


def _convolve_block(_typing: Any, sums: Any, x: Any, weights: Any, first: Any, end: Any, row: Any) -> Any:
    """sums[x + i] = Σ weights[d] row[BLOCK + x + i − d] over first <= d < end, for each i below BLOCK.

    For compiled code only. It checks no index.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, weights, row = (
            context.make_array(signature.args[at])(context, builder, arguments[at]).data for at in (0, 2, 5)
        )
        x, first, end = (arguments[at] for at in (1, 3, 4))
        vector, lanes = (ir.VectorType(kind, BLOCK) for kind in (ir.DoubleType(), ir.IntType(32)))

        def block(array: Any, start: Any) -> Any:
            return builder.bitcast(builder.gep(array, [start]), vector.as_pointer())

        total, start = cgutils.alloca_once_value(builder, vector(None)), builder.add(x, x.type(BLOCK))
        with cgutils.for_range(builder, end, start=first) as loop:
            weight = builder.load(builder.gep(weights, [loop.index]))
            in_first_lane = builder.insert_element(vector(None), weight, ir.IntType(32)(0))
            in_every_lane = builder.shuffle_vector(in_first_lane, vector(None), lanes(None))
            values = builder.load(block(row, builder.sub(start, loop.index)), align=8)
            builder.store(builder.fadd(builder.load(total), builder.fmul(in_every_lane, values)), total)
        builder.store(builder.load(total), block(sums, x), align=8)

    floats, index = types.float64[::1], types.int64
    return types.void(floats, index, floats, index, index, floats), generate


convolve_block: Any = intrinsic(_convolve_block)
