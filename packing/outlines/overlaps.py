"""The area in which two masks overlap, sixteen rows at a time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from nestsched.compiled.jit import Record, kernel
from nestsched.packing.outlines.records import LANES


@intrinsic
def _shared_columns(
    _: Any, arena: Any, starts: Any, ends: Any, other_starts: Any, other_ends: Any, rows: Any, shift: Any
) -> Any:
    """Numba widens short integers before it computes, so the vectors are spelled out. LLVM splits them as it must."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        short, wide, index = ir.VectorType(ir.IntType(16), LANES), ir.VectorType(ir.IntType(32), LANES), ir.IntType(64)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        zeros, lane = ir.Constant(short, None), ir.Constant(ir.IntType(32), 0)
        single = builder.insert_element(zeros, builder.trunc(arguments[6], ir.IntType(16)), lane)
        shifts = builder.shuffle_vector(single, single, ir.Constant(wide, None))
        total = cgutils.alloca_once_value(builder, ir.Constant(wide, None))

        def extreme(comparison: str, one: Any, other: Any) -> Any:
            return builder.select(builder.icmp_signed(comparison, one, other), one, other)

        with cgutils.for_range_slice(builder, index(0), arguments[5], index(LANES)) as (row, _):
            pointers = (builder.gep(data, [builder.add(offset, row)]) for offset in arguments[1:5])
            own = [builder.load(builder.bitcast(pointer, short.as_pointer()), align=2) for pointer in pointers]
            start = extreme(">", own[0], builder.add(own[2], shifts))
            end = extreme("<", own[1], builder.add(own[3], shifts))
            shared = builder.zext(extreme(">", builder.sub(end, start), zeros), wide)
            builder.store(builder.add(builder.load(total), shared), total)
        summing = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.IntType(32), [wide]), f"llvm.vector.reduce.add.v{LANES}i32"
        )
        return builder.zext(builder.call(summing, [builder.load(total)]), index)

    return types.int64(arena, *[types.int64] * 6), generate


@kernel
def overlap(nester: Record, mask: Record, other: Record, x: int, y: int) -> int:
    """In cells, with the other's corner at (x, y) from the first's."""
    cells = 0
    for number in range(mask.layer_count):
        layer = mask.layers[number]
        for other_number in range(other.layer_count):
            theirs = other.layers[other_number]
            bottom, top = max(layer.bottom, theirs.bottom + y), min(layer.top, theirs.top + y)
            if (bottom < top) & (layer.left < theirs.right + x) & (theirs.left + x < layer.right):
                own, their = bottom - layer.bottom, bottom - y - theirs.bottom
                starts, ends = theirs.starts + their, theirs.ends + their
                cells += _shared_columns(
                    nester.arena, layer.starts + own, layer.ends + own, starts, ends, top - bottom, x
                )
                nester.effort += 1 + (top - bottom) // 64
    return cells
