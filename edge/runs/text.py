"""Typed text as a cell of a CSV file: it stays text in a spreadsheet, and reads back unchanged."""

import re

ESCAPE = "'"
# A spreadsheet runs the first kind as a formula, and turns the second into a number or a date: 007, 1/2.
NEEDS_ESCAPE = r"^['=+\-@＝＋－＠]|^[0-9][0-9 .,:/%eE+\-]*$"  # noqa: RUF001


def escape_text(text: str) -> str:
    """With an apostrophe in front if a spreadsheet would not keep it as it is, or it starts with one."""
    return ESCAPE + text if re.search(NEEDS_ESCAPE, text) else text


def unescape_text(cell: str) -> str:
    return cell.removeprefix(ESCAPE)


def quoted(cell: str) -> str:
    """Some spreadsheets also split a row at a semicolon."""
    return '"' + cell.replace('"', '""') + '"' if re.search(r'[,;"\r\n\t]', cell) else cell
