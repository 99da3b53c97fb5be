"""The test rig's figures in Markdown tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from edge.cli import markdown
from edge.cli.markdown import fill_section
from hil_tests.verdict.check import Check, figure

__all__ = ["Cell", "checks_table", "fill_row", "fill_section", "table"]

Cell = str | float | None


def table(heading: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    return markdown.table(heading, map(_texts, rows))


def checks_table(checks: Iterable[Check]) -> str:
    rows = (
        (c.subject, c.name, c.value, c.target, f"skipped: {c.note}" if c.value is None else c.outcome)
        for c in checks
    )
    return table(("Run", "Check", "Found", "Limit", "Outcome"), rows)


def fill_row(page: Path, cells: Sequence[Cell]) -> bool:
    return markdown.fill_row(page, _texts(cells))


def _texts(cells: Iterable[Cell]) -> list[str]:
    return [cell if isinstance(cell, str) else figure(cell) for cell in cells]
