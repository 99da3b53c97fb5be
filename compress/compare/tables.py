"""The comparison as Markdown, and its place in a page."""

import json
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path

from boards.errors import FecgError
from compress.compare.measure import Row
from edge.models.manifest import read_model
from edge.models.registry import shipped_files

FORMAT = 1
NONE = "–"


def _markdown(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Sequence[int]) -> str:
    rule = ["---" if column in text_columns else "--:" for column in range(len(headings))]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (headings, rule, *rows))


def accuracy_table(rows: Sequence[Row]) -> str:
    published = tomllib.loads(files("training.papers").joinpath("published.toml").read_text())
    lines = []
    for row in rows:
        size = training = NONE
        if paths := list(shipped_files(row.name).values()):
            manifest, content = read_model(paths[0])
            size, training = f"{len(content) / 1000:.0f}", f"{manifest.figures['training_cpu_s'] / 60:.0f}"
        false = NONE if row.shown_without_fetus is None else f"{row.shown_without_fetus:.1f}"
        measured = f"{row.f1:.1f}", f"{row.shown:.1f}", f"{row.wrong:.2f}", false, f"{row.pcc:.0f}"
        lines.append(
            (
                f"`{row.name}`",
                *measured,
                size,
                f"{row.window_ms:.2f}",
                training,
                published.get(row.name, NONE),
            )
        )
    headings = (
        "Model|F1|Shown, %|Wrong, %|Shown with no fetus, %|PCC|kB|ms per 4 s|Trained, CPU-min|Paper's F1"
    )
    return _markdown(headings.split("|"), lines, (0, 9))


def compression_table(names: Iterable[str]) -> str:
    """What `python -m compress` measured as it made each shipped file."""
    lines = []
    for path in (path for name in names for path in shipped_files(name).values()):
        manifest, content = read_model(path)
        made = manifest.figures
        before = f"{made['unpruned_parameters'] / 1000:.0f} → " if made["unpruned_parameters"] else ""
        lines.append(
            (
                f"`{path.name}`",
                made["quantizer"],
                f"{before}{made['parameters'] / 1000:.0f}",
                f"{made['multiply_adds'] / 1e6:.0f}",
                f"{100 * made['integer_share']:.0f}",
                f"{made['float_bytes'] / 1000:.0f} → {len(content) / 1000:.0f}",
                f"{made['float_ms']:.2f} → {made['int8_ms']:.2f}",
                f"{made['float_f1']:.2f} → {made['f1']:.2f}",
                made["scored_on"],
            )
        )
    headings = "File|Quantizer|Parameters, k|Multiply-adds, M|Integer operators, %|kB|ms per 4 s|F1|Scored on"
    return _markdown(headings.split("|"), lines, (0, 1, 8))


def read_rows(path: Path) -> dict[str, Row]:
    """Earlier scores by name; none if they are in another format, since they can be made again."""
    saved = json.loads(path.read_text()) if path.is_file() else {}
    return {row["name"]: Row(**row) for row in saved["rows"]} if saved.get("format") == FORMAT else {}


def write_rows(rows: Iterable[Row], path: Path) -> None:
    untimed = [{key: value for key, value in asdict(row).items() if key != "window_ms"} for row in rows]
    path.write_text(json.dumps({"format": FORMAT, "rows": untimed}, indent=1) + "\n")


def fill(page: Path, marker: str, text: str) -> None:
    """Replace what stands between `<!-- marker -->` and `<!-- /marker -->`."""
    pattern = re.compile(f"(?<=<!-- {marker} -->\n).*?(?=<!-- /{marker} -->)", re.DOTALL)
    content, found = pattern.subn(lambda _: f"{text}\n", page.read_text(encoding="utf-8"))
    if found != 1:
        raise FecgError(f"{page}: expected one pair of `{marker}` markers")
    page.write_text(content, encoding="utf-8")
