"""The checkpoint file: a NumPy archive of arrays, and a JSON tree that says where each belongs.

Nothing is pickled, so loading runs no code. The archive's checksums reveal damage.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dpds.core import files, migrations
from dpds.core.encoding import decode, encode
from dpds.core.errors import DpdsError


class DamagedError(DpdsError):
    """A checkpoint cannot be used."""


def save(folder: Path, state: dict[str, Any], *, compress: bool = False) -> None:
    """Write a checkpoint atomically. The last one becomes the one before."""
    arrays: dict[str, Any] = {}
    tree = {"format_version": files.FORMAT_VERSION, "state": encode(state, arrays)}
    arrays["tree"] = np.frombuffer(json.dumps(tree).encode(), dtype=np.uint8)
    latest, previous = (folder / name for name in files.CHECKPOINTS)
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    # Older NumPy's savez leaves its archive open on a full disk, and then prints a traceback.
    with files.atomic(latest, backup=previous) as out, zipfile.ZipFile(out, "w", method) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asanyarray(array), allow_pickle=False)


def load(path: Path) -> dict[str, Any]:
    """The state that `save` was given."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            tree = json.loads(archive["tree"].tobytes())
            files.check_version(tree["format_version"], path)
            state: dict[str, Any] = decode(migrations.checkpoint_tree(tree), archive, _to_tensor)
            return migrations.checkpoint(state)
    except (OSError, EOFError, ValueError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise DamagedError(f"{path} is damaged.") from None


def existing(folder: Path) -> Iterator[Path]:
    """The folder's checkpoints, newest first."""
    return (folder / name for name in files.CHECKPOINTS if (folder / name).exists())


def _to_tensor(array: Any) -> Any:
    import torch  # only an agent that uses torch stores tensors

    return torch.from_numpy(array)
