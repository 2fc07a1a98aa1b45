"""A matrix product for the networks' shapes, where it beats BLAS.

BLAS clears the result and copies both factors, which costs much when one side is only 128 long.
Here the result is written once, and the left factor is read where it lies unless it is flipped.
"""

import numpy as np

from dpds.agents.deep.fused.simd import LANES, SPAN, WIDTH, address, copy_line, tile, transpose
from dpds.core.arrays import Floats32
from dpds.core.compiled import compiled, inlined

# The block of the right factor that stays in the second-level cache, as panels of WIDTH columns.
_DEPTH, _PANELS = 256, 16
_LINE = 4 * WIDTH
_PITCH = (_DEPTH + 1) * _LINE  # an odd number of lines spreads the panels over the cache's sets
ROOM = (_PANELS + 1) * _PITCH // 4  # floats; the last panel is for a flipped left factor


@inlined
def fits(rows: int, inner: int, columns: int, flip_a: bool, flip_b: bool) -> bool:
    """Whether `multiply` can do it. A last panel that overlaps must not be added twice."""
    whole = columns % WIDTH == 0 or inner <= _DEPTH
    least_rows = WIDTH if flip_a else 0
    least_inner = LANES if flip_b else 1
    return whole and columns >= WIDTH and rows >= least_rows and inner >= least_inner


@compiled
def multiply(
    a: int, a_stride: int, flip_a: bool, b: Floats32, flip_b: bool, out: Floats32, room: Floats32
) -> None:
    """As `blas.product`, for shapes that `fits` allows. `room` holds ROOM floats.

    `a` is an address, with rows `a_stride` bytes apart.
    """
    rows, columns = out.shape
    inner = b.shape[1] if flip_b else b.shape[0]
    panels, strip = address(room), address(room) + _PANELS * _PITCH
    blocks = -(-inner // _DEPTH)
    for block in range(blocks):
        k = block * inner // blocks
        depth = (block + 1) * inner // blocks - k
        for first in range(0, columns, _PANELS * WIDTH):
            count = min(_PANELS, -(-(columns - first) // WIDTH))
            _pack(b, flip_b, k, depth, first, count, columns - WIDTH, panels)
            i = 0
            while i < rows:
                if flip_a:
                    top, end = min(i, rows - WIDTH), min(i + WIDTH, rows)
                    for line in range(depth):
                        source = a + (k + line) * a_stride + 4 * top
                        copy_line(source, strip + line * _LINE)
                    origin, down, along = strip - 4 * top, 4, _LINE
                else:
                    origin, down, along, end = a + 4 * k, a_stride, 4, rows
                while i < end:
                    left = depth, origin + i * down, down, along
                    i += _row_of_tiles(left, end - i, block > 0, panels, count, out, i, first)


@inlined
def _row_of_tiles(
    left: tuple[int, ...],
    rows: int,
    add: bool,
    panels: int,
    count: int,
    out: Floats32,
    i: int,
    first: int,
) -> int:
    """Fill the first of `rows` rows from out[i, first] on, and return how many were filled."""
    columns, height, p = out.shape[1], 0, 0
    while p < count:
        span = SPAN if p + SPAN <= count else 1
        j = min(first + p * WIDTH, columns - WIDTH)
        last = min(first + (p + span - 1) * WIDTH, columns - WIDTH)
        right = panels + p * _PITCH, _PITCH
        result = address(out) + 4 * (i * columns + j), 4 * (last - j), 4 * columns
        if span == SPAN:
            height = tile(rows, SPAN, add, left + right + result)
        else:
            height = tile(rows, 1, add, left + right + result)
        p += span
    return height


@inlined
def _pack(
    b: Floats32, flip: bool, k: int, depth: int, first: int, count: int, last: int, panels: int
) -> None:
    """`depth` rows from k on, as `count` panels from column `first`. None starts past `last`."""
    stride = 4 * b.shape[1]
    if flip:
        sources = np.empty(WIDTH, np.int64)
        for p in range(count):
            for lane in range(WIDTH):
                sources[lane] = address(b) + (min(first + p * WIDTH, last) + lane) * stride
            transpose(sources, 4 * k, depth, panels + p * _PITCH, _LINE)
    else:
        for line in range(depth):
            for p in range(count):
                source = address(b) + (k + line) * stride + 4 * min(first + p * WIDTH, last)
                copy_line(source, panels + p * _PITCH + line * _LINE)
