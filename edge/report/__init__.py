"""A run as a printable PDF. It describes; it never diagnoses or reassures."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge.report.document import report_bytes, write_report

__all__ = ["report_bytes", "write_report"]


def __getattr__(name: str) -> Any:
    """fpdf2 takes seconds to load on a phone, and the viewer needs only the report's words."""
    if name not in __all__:
        raise AttributeError(f"module 'edge.report' has no attribute {name!r}")
    from edge.report import document

    return getattr(document, name)
