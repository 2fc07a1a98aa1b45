"""What a run must set in the process itself: threads, and the global random streams."""

import contextlib
import ctypes
import os
import random
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_ACCELERATE_VARIABLE = "VECLIB_MAXIMUM_THREADS"


@contextlib.contextmanager
def limited_threads(count: int) -> Iterator[None]:
    """Limit the libraries that are loaded, whatever the environment says."""
    with contextlib.ExitStack() as stack:
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(count)
        stack.enter_context(threadpool_limits(count))
        if sys.platform == "darwin":
            _limit_accelerate(count, stack)
        yield


def _limit_accelerate(count: int, undo: contextlib.ExitStack) -> None:
    """Apple's BLAS, which threadpoolctl cannot reach.

    From macOS 15 it has a switch between one thread and many. Before that it has only a variable,
    which it may have read already.
    """
    if _ACCELERATE_VARIABLE in os.environ:
        undo.callback(os.environ.update, {_ACCELERATE_VARIABLE: os.environ[_ACCELERATE_VARIABLE]})
    else:
        undo.callback(os.environ.pop, _ACCELERATE_VARIABLE, None)
    os.environ[_ACCELERATE_VARIABLE] = str(count)
    with contextlib.suppress(OSError, AttributeError):
        library = ctypes.CDLL(_ACCELERATE)
        undo.callback(library.BLASSetThreading, library.BLASGetThreading())
        library.BLASSetThreading(int(count == 1))  # 1 is BLAS_THREADING_SINGLE_THREADED


class GlobalRandom:
    """The global streams of Python, NumPy and torch.

    Our agents use their own `rng`. A user's may draw from these, and must repeat all the same.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        """Seed the streams from `rng`."""
        self._torch = sys.modules.get("torch")
        seed = int(rng.integers(2**32))
        random.seed(seed)
        np.random.seed(seed)
        if self._torch:
            self._torch.manual_seed(seed)

    def state_dict(self) -> dict[str, Any]:
        """The streams' states."""
        state = {"python": random.getstate(), "numpy": np.random.get_state()}
        return state | ({"torch": self._torch.get_rng_state().numpy()} if self._torch else {})

    def load_state_dict(self, state: dict[str, Any]) -> None:
        """Restore what `state_dict` gave."""
        random.setstate(state["python"])
        np.random.set_state(state["numpy"])
        if self._torch and "torch" in state:
            self._torch.set_rng_state(self._torch.from_numpy(state["torch"]))
