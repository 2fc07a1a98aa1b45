"""Matrix products for compiled kernels: from SciPy's OpenBLAS, torch's library or `tiles`.

They round differently, so the choice is a rule on the processor and not a timing, which could
come out differently in two runs of one seed.
"""

import ctypes
import functools
from pathlib import Path
from typing import Any

import numpy as np
import torch
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic
from scipy.linalg import cython_blas

from dpds.agents.deep.fused.simd import address
from dpds.agents.deep.fused.tiles import fits, multiply
from dpds.core.arrays import Floats32
from dpds.core.compiled import inlined, target
from dpds.core.errors import DpdsError

# Where `tiles` was measured to beat OpenBLAS in `make bench`, by 10% to 24% of a slot.
_TILES_ARE_FASTEST = {"znver1", "znver3"}
_TILES_ARE_FASTEST_WITH_AVX512 = {"znver5", "skylake-avx512"}
_TILES_ARE_SLOW = {"-avx", "-avx2", "-fma"}  # features that are switched off

Sgemm = tuple[int, Floats32]  # the routine's address, and room for `tiles` if that comes first


@functools.cache
def libraries() -> dict[str, int]:
    """The address of sgemm in each library that offers it here. `tiles` has one to fall back on."""
    found = {"openblas": get_cython_function_address(cython_blas.__name__, "sgemm")}
    found["tiles"] = found["openblas"]
    path = Path(torch.__file__).parent / "lib" / "libtorch_cpu.so"
    if path.exists() and (sgemm := getattr(ctypes.CDLL(str(path)), "sgemm_", None)):
        found["torch"] = ctypes.cast(sgemm, ctypes.c_void_p).value
    return found


def choose(name: str) -> str:
    """The key of `libraries` that `agent.blas` stands for on this machine."""
    if name == "auto":
        processor, features = target()  # Numba compiles `tiles`, and not always for the host
        if processor in _TILES_ARE_FASTEST_WITH_AVX512 and "+avx512f" in features:
            return "tiles"
        if processor in _TILES_ARE_FASTEST and _TILES_ARE_SLOW.isdisjoint(features):
            return "tiles"
        return "openblas"
    if name not in libraries():
        raise DpdsError(f"agent.blas={name} is not offered by this build. Use agent.blas=auto.")
    return name


@intrinsic
def _call(typing_context: Any, routine_at: Any, arguments: Any) -> Any:
    """Call a Fortran routine: numbers go by reference, and arrays as their data."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointers = []
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True):
            if isinstance(kind, types.Array):
                pointer = context.make_array(kind)(context, builder, value).data
            else:
                number = value if kind == types.float32 else builder.trunc(value, ir.IntType(32))
                pointer = cgutils.alloca_once_value(builder, number)
            pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
        routine = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
        builder.call(builder.inttoptr(values[0], routine.as_pointer()), pointers)

    return types.void(routine_at, arguments), generate


@inlined
def product(
    sgemm: Sgemm, a: Floats32, flip_a: bool, b: Floats32, flip_b: bool, out: Floats32
) -> None:
    """out = a·b, with aᵀ or bᵀ where flipped. `a` may be a slice of columns.

    BLAS is column-major, and so sees outᵀ = bᵀ·aᵀ.
    """
    routine, room = sgemm
    rows, columns = out.shape
    inner = b.shape[1] if flip_b else b.shape[0]
    a_stride = max(a.strides[0] // a.itemsize, a.shape[1])
    flags = (ord("T") if flip_b else ord("N"), ord("T") if flip_a else ord("N"))
    factors = (np.float32(1), b, b.shape[1], a, a_stride, np.float32(0), out, columns)
    if len(room) and fits(rows, inner, columns, flip_a, flip_b):
        multiply(address(a), 4 * a_stride, bool(flip_a), b, bool(flip_b), out, room)
    else:
        _call(routine, flags + (columns, rows, inner) + factors)  # noqa: RUF005
