"""Print to a console of any encoding."""

import io
import sys


def escape_what_cannot_be_shown() -> None:
    r"""GBK, for one, has no †. It then prints as \u2020, in a table and in its legend alike."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
