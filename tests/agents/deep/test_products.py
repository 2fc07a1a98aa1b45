"""The kernels that work on raw addresses, against NumPy, at every kind of edge."""

import itertools

import llvmlite.binding
import numba
import numpy as np
import pytest
from numba.core.registry import cpu_target

from dpds.agents.deep.fused import blas, passes, tiles

MARGIN = 64


def fenced(*shape):
    """An array of NaN with more on both sides, and a view of those."""
    whole = np.full(np.prod(shape) + 2 * MARGIN, np.nan, np.float32)
    return whole[MARGIN:-MARGIN].reshape(shape), (whole[:MARGIN], whole[-MARGIN:])


def factor(rng, rows, columns, flip):
    """Small whole numbers, whose products are exact in any order."""
    array, _ = fenced(*((columns, rows) if flip else (rows, columns)))
    array[:] = rng.integers(-9, 10, array.shape)
    return array, array.T if flip else array


@pytest.mark.parametrize(("flip_a", "flip_b"), list(itertools.product([False, True], repeat=2)))
def test_the_product_is_numpys(flip_a, flip_b):
    rng, done = np.random.default_rng(0), 0
    room, room_fences = fenced(tiles.ROOM)
    sizes = (
        (1, 3, 8, 9, 15, 16, 17, 45),
        (1, 7, 8, 60, 256, 257, 600),
        (15, 16, 23, 60, 105, 256, 260, 528),
    )
    for rows, inner, columns in itertools.product(*sizes):
        if not tiles.fits(rows, inner, columns, flip_a, flip_b):
            continue
        (a, left), (b, right) = (
            factor(rng, rows, inner, flip_a),
            factor(rng, inner, columns, flip_b),
        )
        out, fences = fenced(rows, columns)
        tiles.multiply(a.ctypes.data, 4 * a.shape[1], flip_a, b, flip_b, out, room)
        assert np.array_equal(out, left @ right), (rows, inner, columns)
        assert np.isnan([*fences, *room_fences]).all()
        done += 1
    assert done > 50


@pytest.mark.parametrize("later", [0, 1])
def test_gather_takes_rows_of_a_ring_as_columns(later):
    rng = np.random.default_rng(0)
    table = rng.random((10, 700), dtype=np.float32)
    for count, batch in itertools.product((4, 8, 60, 257, 700), (2, 15, 16, 33)):
        rows = np.append(rng.integers(10, size=batch - 1), 9)
        out, fences = fenced(count, batch)
        passes.gather(table, rows, later, out)
        assert np.array_equal(out, np.roll(table, -later, axis=0)[rows, :count].T)
        assert np.isnan(fences).all()


@pytest.mark.parametrize(
    ("host", "target", "features", "library"),
    [
        ("znver3", None, "+avx,+avx2,+fma", "tiles"),
        ("znver3", "generic", "", "openblas"),
        ("znver3", None, "-avx,-avx2,+fma", "openblas"),  # as NUMBA_ENABLE_AVX=0 gives
        ("znver5", "znver3", "", "tiles"),
        ("znver5", None, "+avx,+avx2,+fma", "openblas"),
        ("znver5", None, "+avx,+avx2,+avx512f,+fma", "tiles"),
        ("skylake-avx512", None, "+avx,+avx2,+avx512f,+fma", "tiles"),
        ("znver4", None, "+avx,+avx2,+avx512f,+fma", "openblas"),
    ],
)
def test_auto_follows_what_numba_compiles_for(monkeypatch, host, target, features, library):
    monkeypatch.setattr(cpu_target.target_context.codegen(), "_tm_features", features)
    monkeypatch.setattr(llvmlite.binding, "get_host_cpu_name", lambda: host)
    monkeypatch.setattr(numba.config, "CPU_NAME", target)
    assert blas.choose("auto") == library
