"""A run in the formats that other programs read. Everything is written in pieces, in flat memory."""

from edge.export.as_csv import export_checked, export_csv
from edge.export.as_edf import export_edf

__all__ = ["export_checked", "export_csv", "export_edf"]
