"""Age-of-information scheduling in mobile edge computing."""

__version__ = "0.1.0"
