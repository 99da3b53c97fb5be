"""A run as a printable PDF. It describes; it never diagnoses or reassures."""

from edge.report.document import report_bytes, write_report

__all__ = ["report_bytes", "write_report"]
