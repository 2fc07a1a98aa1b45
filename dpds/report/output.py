"""Put a command's figures and tables in a folder, replacing only what dpds wrote there."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from dpds.core import files
from dpds.core.errors import DpdsError

MANIFEST = ".plot.json"


class _Entry(NamedTuple):
    """A file that was written, as the manifest lists it."""

    name: str
    sha256: str
    command: str = ""


def publish(folder: Path, contents: Mapping[str, bytes], command: str = "plot") -> None:
    """Write `contents`, and remove the stale files of `command`; or refuse, and change nothing."""
    new = [
        _Entry(name, hashlib.sha256(data).hexdigest(), command) for name, data in contents.items()
    ]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        ours = _unedited(folder)
        for name in contents:
            path = folder / name
            if name not in ours and (path.exists() or path.is_symlink()):
                raise DpdsError(
                    f"{path} was not written by {command}, or was edited since, and would be "
                    "overwritten. Move it, or choose another folder with --out."
                )
        # Both sets are listed first, so that an interrupted plot can be repeated.
        _write_manifest(folder, [*ours.values(), *new])
        for name, content in contents.items():
            with files.atomic(folder / name, durable=False) as stream:
                stream.write(content)
        left = [entry for name, entry in ours.items() if name not in contents]
        for entry in left:
            if entry.command == command:
                (folder / entry.name).unlink()
        _write_manifest(folder, [*(entry for entry in left if entry.command != command), *new])
    except OSError as error:
        raise DpdsError(
            f"Cannot write to {folder}: {error.strerror}. Choose another folder with --out."
        ) from None


def _write_manifest(folder: Path, entries: Iterable[_Entry]) -> None:
    files.write_json(folder / MANIFEST, {"files": list(entries)})


def _unedited(folder: Path) -> dict[str, _Entry]:
    """The files in `folder` that are still as a command wrote them, by name."""
    manifest = folder / MANIFEST
    if not manifest.exists():
        return {}
    try:
        listed = [_Entry(*fields) for fields in files.read_json(manifest)["files"]]
        names = {entry.name for entry in listed}
    except (DpdsError, KeyError, TypeError, ValueError):
        raise DpdsError(
            f"{manifest} is damaged, so plot cannot tell its own files from yours. "
            "Choose another folder with --out."
        ) from None
    hashes = {
        path.name: files.sha256(path)
        for path in folder.iterdir()
        if path.name in names and path.is_file() and not path.is_symlink()
    }
    return {entry.name: entry for entry in listed if hashes.get(entry.name) == entry.sha256}
