"""Where the YAML files are, and how they are read."""

import io
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins.file_config_source import FileConfigSource as Utf8Source
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from dpds.core.errors import DpdsError
from dpds.core.text import read_text

# A wheel carries conf/ and sweeps/ inside the package; a checkout has them beside it.
_PACKAGE = Path(__file__).resolve().parents[1]
DATA = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent


def read_yaml(path: Path) -> Any:
    """A YAML mapping in any common encoding, as an OmegaConf node."""
    text = read_text(path)
    try:
        content = OmegaConf.load(io.StringIO(text))
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise DpdsError(
            f"{path}{line}: {error.problem}. Write `key: value`, and indent with spaces, not tabs."
        ) from None
    except (yaml.YAMLError, OmegaConfBaseException, OSError) as error:
        reason = str(error).splitlines()[0]
        raise DpdsError(f"{path}: {reason}. Write plain text, with `key: value` lines.") from None
    if not OmegaConf.is_dict(content):
        raise DpdsError(f"{path} holds a list. Write `key: value` lines.")
    return content


class FileConfigSource(Utf8Source):
    """Hydra's file source for any common encoding. Its registry insists on the same class name."""

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        if not path.is_file():
            return super().load_config(config_path)
        return ConfigResult(
            config=read_yaml(path),
            path=f"{self.scheme()}://{self.path}",
            provider=self.provider,
            header=self._get_header_dict(read_text(path)),
        )
