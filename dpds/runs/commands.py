"""Commands for the user to copy."""

import os
import shlex
import sys
from pathlib import Path


def command(name: str, folder: Path) -> str:
    """`name folder`, spelt the way this program was started."""
    if Path(sys.argv[0]).name != "run.py":
        return shlex.join(["dpds", name, str(folder)])
    # Under `make run`, or in any environment that is not activated, `python` is another Python.
    python = Path(sys.executable)
    if str(python.parent) in os.environ.get("PATH", "").split(os.pathsep):
        python = Path("python")
    elif python.is_relative_to(Path.cwd()):
        python = python.relative_to(Path.cwd())
    return shlex.join([str(python), sys.argv[0], name, str(folder)])
