"""Markdown tables that read as well in a terminal as on a page, and their places in the docs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path


def row(cells: Sequence[str], widths: Sequence[int] = ()) -> str:
    return "| " + " | ".join(map(str.ljust, cells, widths or [0] * len(cells))) + " |"


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heading, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(row(line, widths) for line in lines)


def fill_section(page: Path, name: str, text: str) -> bool:
    """Replaces what stands between `<!-- name -->` and `<!-- end -->`. False if there is no such place."""
    place = rf"(?s)(?<=<!-- {re.escape(name)} -->\n).*?(?=<!-- end -->)"
    return _replace(page, place, f"\n{text}\n\n")


def fill_row(page: Path, cells: Sequence[str]) -> bool:
    """Replaces the row that begins with the same cell."""
    return _replace(page, rf"(?m)^{re.escape(row(cells[:1]))}.*$", row(cells))


def _replace(page: Path, pattern: str, text: str) -> bool:
    changed, count = re.subn(pattern, lambda _: text, page.read_text(encoding="utf-8"), count=1)
    if count:
        page.write_text(changed, encoding="utf-8")
    return bool(count)
