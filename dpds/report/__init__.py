"""Files in, figures and tables out."""

from dpds.report.command import plot

__all__ = ["plot"]
