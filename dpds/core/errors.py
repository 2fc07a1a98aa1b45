"""The error that users see as one message, with no traceback."""

import difflib
from collections.abc import Iterable


class DpdsError(Exception):
    """Something the user can mend. The message names the key, file or line, and the cure."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else lists them all."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]}?"
    return f"Choose from: {', '.join(sorted(by_lower.values()))}."
