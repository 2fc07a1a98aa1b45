"""Put a report's files in a folder, replacing only what an earlier report left there."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from dpds.core import files
from dpds.core.errors import DpdsError

MANIFEST = ".plot.json"


def publish(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write all of `contents`, and remove our stale files; or refuse, and change nothing."""
    new = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        ours = _ours(folder)
        for name in contents:
            path = folder / name
            if name not in ours and (path.exists() or path.is_symlink()):
                raise DpdsError(
                    f"{path} was not written by plot, or was edited since, and would be "
                    "overwritten. Move it, or choose another folder with --out."
                )
        # Both sets are listed first, so that an interrupted plot can be repeated.
        files.write_json(folder / MANIFEST, {"files": [*ours.items(), *new.items()]})
        for name, content in contents.items():
            with files.atomic(folder / name, durable=False) as stream:
                stream.write(content)
        for name in ours.keys() - new.keys():
            (folder / name).unlink()
        files.write_json(folder / MANIFEST, {"files": list(new.items())})
    except OSError as error:
        raise DpdsError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder with --out."
        ) from None


def _ours(folder: Path) -> dict[str, str]:
    """The hashes of the files in `folder` that are still as a report wrote them."""
    manifest = folder / MANIFEST
    if not manifest.exists():
        return {}
    try:
        listed = {(name, digest) for name, digest in files.read_json(manifest)["files"]}
    except (DpdsError, KeyError, TypeError, ValueError):
        raise DpdsError(
            f"{manifest} is damaged, so plot cannot tell its own files from yours. "
            "Choose another folder with --out."
        ) from None
    names = {name for name, _ in listed}
    present = (
        p for p in folder.iterdir() if p.name in names and p.is_file() and not p.is_symlink()
    )
    return dict({(path.name, files.sha256(path)) for path in present} & listed)
