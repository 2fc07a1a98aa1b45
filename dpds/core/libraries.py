"""Keep what a job does to the global state of libraries from its caller, and from the next job."""

import contextlib
import importlib
import random
import sys
from collections.abc import Iterator

import numpy as np

_DEFAULT_FLOAT = "float32"


def float_type() -> str | None:
    """The name of torch's default type. None if torch is not loaded."""
    torch = sys.modules.get("torch")
    return str(torch.get_default_dtype()).removeprefix("torch.") if torch else None


@contextlib.contextmanager
def borrowed(default_type: str | None) -> Iterator[None]:
    """Afterwards the global generators, and the settings that change numbers, are as they were.

    Inside the block torch records gradients, and has `default_type`; with None, its own default.
    """
    with contextlib.ExitStack() as undo:
        undo.callback(random.setstate, random.getstate())
        undo.callback(np.random.set_state, np.random.get_state())
        undo.callback(np.seterr, **np.geterr())
        if "torch" in sys.modules or default_type:
            torch = importlib.import_module("torch")
            gpus = torch.cuda.device_count() if torch.cuda.is_initialized() else 0
            undo.enter_context(torch.random.fork_rng(range(gpus)))
            undo.enter_context(torch.enable_grad())
            undo.callback(torch.set_default_dtype, torch.get_default_dtype())
            torch.set_default_dtype(getattr(torch, default_type or _DEFAULT_FLOAT))
        else:
            undo.callback(_reset_torch)
        yield


def _reset_torch() -> None:
    """If the block was the first to import torch, leave it as an import does."""
    if torch := sys.modules.get("torch"):
        torch.default_generator.seed()
        torch.set_grad_enabled(True)
        torch.set_default_dtype(getattr(torch, _DEFAULT_FLOAT))
