"""A run as a printable PDF. It describes; it never diagnoses or reassures."""

from edge.report.document import write_report

__all__ = ["write_report"]
