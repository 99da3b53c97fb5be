"""Gzipped files and Excel workbooks, unpacked once into a plain file, since a table is read several times."""

import gzip
import itertools
import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from firmware_bridge.recordings.contents import (
    MAX_CHANNELS,
    MAX_EXPANSION,
    UnreadableError,
    library,
    printable,
)
from firmware_bridge.recordings.leads import Kind, kind_of

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_FREE_BYTES = 4_000_000  # any file may expand to this
_MAX_WHOLE_BYTES = 30_000_000  # of the parts of a workbook that are loaded whole: its texts and styles
_MAX_SHEET_ROWS = 1_048_576  # Excel's own limit
_PEEK_ROWS, _MIN_NUMBER_ROWS = 1000, 400
_CHUNK = 1 << 16


class Unpacked:
    """A private copy, which is deleted with this object."""

    def __init__(self, packed: Path) -> None:
        folder = Path(tempfile.mkdtemp(prefix="fecg-file-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.warnings: list[str] = []
        self._limit = max(_FREE_BYTES, MAX_EXPANSION * packed.stat().st_size)
        is_workbook = packed.suffix.lower() in WORKBOOK_SUFFIXES
        self.path = folder / (f"{packed.stem}.txt" if is_workbook else packed.stem.strip(".") or "table")
        room = shutil.disk_usage(folder).free
        with self.path.open("wb") as copy:
            for chunk in self._sheet(packed) if is_workbook else self._gunzipped(packed):
                self._check_size(copy.tell() + len(chunk))
                if copy.tell() + len(chunk) > 0.9 * room:
                    raise UnreadableError(f"no room to unpack it in {folder}; set TMPDIR to a larger disk")
                copy.write(chunk)

    def _check_size(self, size: int) -> None:
        if size > self._limit:
            raise UnreadableError(
                f"it expands to over {MAX_EXPANSION} times its size, as no signal does; "
                "if you trust it, unpack it or save it as CSV"
            )

    def _gunzipped(self, packed: Path) -> Iterator[bytes]:
        try:
            with gzip.open(packed) as file:
                while chunk := file.read1(_CHUNK):
                    yield chunk
        except EOFError:
            self.warnings.append("it is cut short: reading as far as it goes")
        except (gzip.BadGzipFile, zlib.error) as error:
            raise UnreadableError(f"it is not a sound gzip file ({printable(str(error))})") from None

    def _sheet(self, packed: Path) -> Iterator[bytes]:
        with packed.open("rb") as file, library("an Excel workbook with no lock", "openpyxl") as openpyxl:
            parts = zipfile.ZipFile(file).infolist()
            self._check_size(sum(part.file_size for part in parts))
            whole = (p for p in parts if p.filename.endswith(".xml") and "worksheets/" not in p.filename)
            if sum(part.file_size for part in whole) > _MAX_WHOLE_BYTES:
                raise UnreadableError("it holds too much text to load; save the sheet as CSV")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheet = _sheet_of_samples(book.worksheets)
            if len(book.worksheets) > 1:
                self.warnings.append(f"of its sheets, only {printable(sheet.title)!r} is read")
            yield from _lines(sheet)


def is_packed(path: Path) -> bool:
    return path.suffix.lower() in (".gz", *WORKBOOK_SUFFIXES) and path.stat().st_size > 0


def _rows(sheet: Any, most: int) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a wrong size
    return itertools.islice(sheet.iter_rows(values_only=True), most)


def _sheet_of_samples(sheets: list[Any]) -> Any:
    def has_samples(sheet: Any) -> bool:
        rows = _rows(sheet, _PEEK_ROWS)
        return sum(any(isinstance(cell, int | float) for cell in row) for row in rows) >= _MIN_NUMBER_ROWS

    long = [sheet for sheet in sheets if has_samples(sheet)] or sheets[:1]
    abdominal = [sheet for sheet in long if kind_of(sheet.title) == Kind.ABDOMINAL]
    found = abdominal or [sheet for sheet in long if kind_of(sheet.title) == Kind.UNKNOWN] or long
    if len(found) > 1:
        names = printable(", ".join(sheet.title for sheet in found))
        raise UnreadableError(f"any of its sheets {names} could be the leads; save one of them by itself")
    return found[0]


def _lines(sheet: Any) -> Iterator[bytes]:
    """A row for each row, so that a message's line number is the sheet's."""
    width, empty_rows, in_numbers = 1, 0, False
    for row in _rows(sheet, _MAX_SHEET_ROWS):
        cells = [_text(cell) for cell in row[: MAX_CHANNELS + 1]]
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            empty_rows += 1
            continue
        width = max(width, len(cells))
        # Among the samples, an empty row may be a missing sample; a blank line never is.
        gap = ("\t" * (width - 1) or "NaN") if in_numbers else ""
        yield (f"{gap}\n" * empty_rows + "\t".join(cells) + "\t" * (width - len(cells)) + "\n").encode()
        empty_rows, in_numbers = 0, in_numbers or all(not isinstance(cell, str) for cell in row)


def _text(cell: object) -> str:
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, timedelta):
        return _text((datetime.min + cell).time())
    return "" if cell is None else " ".join(str(cell).split())
