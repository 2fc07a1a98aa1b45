"""Named tuples that also have attributes which are reached by name only."""

from typing import TYPE_CHECKING, Any, Self


class WithExtras:
    """Put it before a named tuple among a class's bases.

    The tuple then unpacks as its fields alone, as `os.stat_result` does. Any other keyword of the
    constructor or of `_replace` is an extra, and lives in the instance's `__dict__`.
    """

    def __new__(cls, *values: Any, **named: Any) -> Self:
        names = cls._fields  # type: ignore[attr-defined]
        if not named and len(values) == len(names):
            return tuple.__new__(cls, values)  # type: ignore[type-var]
        fields = {name: named.pop(name) for name in names if name in named}
        self = super().__new__(cls, *values, **fields)
        vars(self).update(named)
        return self

    if TYPE_CHECKING:  # which would take the named tuple's signature

        def __init__(self, *values: Any, **named: Any) -> None: ...

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**(self._asdict() | vars(self) | changes))  # type: ignore[attr-defined]

    __replace__ = _replace
