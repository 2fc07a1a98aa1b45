"""Inner loops that Numba cannot keep in registers, as portable vector instructions of LLVM.

They take addresses and strides in bytes, and check nothing.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dpds.core.arrays import Floats32, Ints
from dpds.core.compiled import inlined, target

LANES = 8
WIDTH = 2 * LANES  # floats in a cache line
# Panels of WIDTH columns in a tile. Six rows of them fill the registers of AVX-512, or of AVX2.
SPAN = 4 if "+avx512f" in target()[1] else 1
_VECTOR, _LINE = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.FloatType(), WIDTH)


def _pointer(builder: Any, start: Any, stride: Any, index: int, kind: Any = _VECTOR) -> Any:
    offset = builder.mul(stride, stride.type(index))
    return builder.inttoptr(builder.add(start, offset), kind.as_pointer())


def _opaque(builder: Any, value: Any) -> Any:
    """The value, in a register of its own. Else LLVM derives each row's address from the last."""
    return builder.asm(ir.FunctionType(value.type, [value.type]), "", "=r,0", [value], False)


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


@intrinsic(prefer_literal=True)
def _tile(typing_context: Any, height: Any, span: Any, add: Any, numbers: Any) -> Any:
    """out[height, span·WIDTH] = a[height, depth]·(`span` panels [depth, WIDTH]).

    With `add`, that is added to `out`. The panels are `pitch` apart, and the result of the last
    starts `last` after `out`. Each sum is taken in the order of the depth, whatever the shape.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        fields = cgutils.unpack_tuple(builder, values[3])
        depth, a, down, along, panel, pitch, out, last, stride = fields
        kind = ir.FunctionType(_LINE, [_LINE] * 3)
        fma = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fma.v{WIDTH}f32")
        rows, panels = range(height.literal_value), range(span.literal_value)
        sums = {
            (i, j): cgutils.alloca_once_value(builder, _LINE(None)) for i in rows for j in panels
        }
        tops = [_opaque(builder, builder.add(a, builder.mul(down, down.type(i)))) for i in rows]
        with cgutils.for_range(builder, depth) as loop:
            start = builder.add(panel, builder.mul(loop.index, stride.type(4 * WIDTH)))
            column = builder.mul(loop.index, along)
            lines = [
                builder.load(_pointer(builder, start, pitch, j, _LINE), align=4) for j in panels
            ]
            for i in rows:
                number = builder.load(_pointer(builder, tops[i], column, 1, ir.FloatType()))
                spread = builder.insert_element(_LINE(None), number, ir.IntType(32)(0))
                spread = _shuffle(builder, spread, spread, [0] * WIDTH)
                for j in panels:
                    total = builder.call(fma, [spread, lines[j], builder.load(sums[i, j])])
                    builder.store(total, sums[i, j])
        offsets = [stride.type(4 * WIDTH * j) for j in panels[:-1]] + [last]
        starts = [builder.add(out, offset) for offset in offsets]
        places = {(i, j): _pointer(builder, starts[j], stride, i, _LINE) for i, j in sums}
        with builder.if_then(values[2]):
            for key, total in sums.items():
                before = builder.load(places[key], align=4)
                builder.store(builder.fadd(before, builder.load(total)), total)
        for key, total in sums.items():
            builder.store(builder.load(total), places[key], align=4)

    return types.void(height, span, add, numbers), generate


@intrinsic
def _turn(typing_context: Any, sources: Any, numbers: Any) -> Any:
    """Transpose a square of LANES rows, which start `offset` after sources[first:]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first, offset, out, stride = cgutils.unpack_tuple(builder, values[1])
        data = context.make_array(sources)(context, builder, values[0]).data
        rows = []
        for i in range(LANES):
            source = builder.load(builder.gep(data, [builder.add(first, first.type(i))]))
            rows.append(builder.load(_pointer(builder, source, offset, 1), align=4))
        for span in (4, 2, 1):  # swap the corners off the diagonal, in ever smaller squares
            low = [k - span + LANES if k & span else k for k in range(LANES)]
            high = [k + LANES if k & span else k + span for k in range(LANES)]
            rows = [
                _shuffle(builder, rows[i & ~span], rows[i | span], high if i & span else low)
                for i in range(LANES)
            ]
        for i, row in enumerate(rows):
            builder.store(row, _pointer(builder, out, stride, i), align=4)

    return types.void(sources, numbers), generate


@intrinsic
def _copy_line(typing_context: Any, source: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        read, written = (builder.inttoptr(value, _LINE.as_pointer()) for value in values)
        builder.store(builder.load(read, align=4), written, align=4)

    return types.void(source, out), generate


@inlined
def address(array: Floats32) -> int:
    """Of the first element."""
    return np.int64(array.ctypes.data)  # type: ignore[return-value]


@inlined
def copy_line(source: int, out: int) -> None:
    """Copy WIDTH floats."""
    _copy_line(source, out)


@inlined
def tile(rows: int, span: int, add: bool, numbers: tuple[int, ...]) -> int:
    """`_tile` on the first of `rows` rows, and how many it took. `span` must be a constant."""
    if rows >= 6 and not 8 <= rows <= 9:  # single rows are slow, and 4 + 4 spares two
        _tile(6, span, add, numbers)
        return 6
    if rows >= 4:
        _tile(4, span, add, numbers)
        return 4
    _tile(1, span, add, numbers)
    return 1


@inlined
def transpose(sources: Ints, offset: int, count: int, out: int, stride: int) -> None:
    """out[count, WIDTH] = the transpose of the rows at `sources` + `offset`. count ≥ LANES."""
    for start in range(0, count, LANES):
        k = min(start, count - LANES)
        for first in range(0, WIDTH, LANES):
            _turn(sources, (first, offset + 4 * k, out + k * stride + 4 * first, stride))
