"""Tables that read as well in a terminal as on a page, and their places in the docs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from hil_tests.verdict.check import Check, figure

Cell = str | float | None


def row(cells: Iterable[Cell], widths: Sequence[int] = ()) -> str:
    texts = _texts(cells)
    return "| " + " | ".join(map(str.ljust, texts, widths or [0] * len(texts))) + " |"


def table(heading: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    lines = [_texts(cells) for cells in (heading, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(row(line, widths) for line in lines)


def checks_table(checks: Iterable[Check]) -> str:
    rows = (
        (c.subject, c.name, c.value, c.target, f"skipped: {c.note}" if c.value is None else c.outcome)
        for c in checks
    )
    return table(("Run", "Check", "Found", "Limit", "Outcome"), rows)


def fill_section(page: Path, name: str, text: str) -> bool:
    """Replaces what stands between `<!-- name -->` and `<!-- end -->`. False if there is no such place."""
    place = rf"(?s)(?<=<!-- {re.escape(name)} -->\n).*?(?=<!-- end -->)"
    return _replace(page, place, f"\n{text}\n\n")


def fill_row(page: Path, cells: Sequence[Cell]) -> bool:
    """Replaces the row that begins with the same cell."""
    return _replace(page, rf"(?m)^{re.escape(row(cells[:1]))}.*$", row(cells))


def _replace(page: Path, pattern: str, text: str) -> bool:
    changed, count = re.subn(pattern, lambda _: text, page.read_text(encoding="utf-8"), count=1)
    if count:
        page.write_text(changed, encoding="utf-8")
    return bool(count)


def _texts(cells: Iterable[Cell]) -> list[str]:
    return [cell if isinstance(cell, str) else figure(cell) for cell in cells]
