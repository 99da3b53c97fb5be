"""The comparison as Markdown, and its place in a page."""

import json
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path

from boards.errors import FecgError
from compress.compare.measure import ModelFigures
from compress.energy import NO_NETWORK
from edge.cli.markdown import fill_section, table
from edge.models.manifest import read_model
from edge.models.registry import shipped_files

FORMAT = 2
NONE = "–"


def accuracy_table(rows: Sequence[ModelFigures]) -> str:
    def cells(row: ModelFigures) -> tuple[str, ...]:
        return (
            _label(row.name),
            *_beats_and_rates(row.one_lead),
            *_beats_and_rates(row.all_leads),
            _number(row.transplants_wrong, 2),
            _number(row.shown_without_fetus, 1),
        )

    headings = "Model|One lead: F1|shown|wrong|Four leads: F1|shown|wrong|Transplants: wrong|No fetus: shown"
    return table(headings.split("|"), map(cells, rows))


def cost_table(rows: Sequence[ModelFigures]) -> str:
    published = tomllib.loads(files("training.papers").joinpath("published.toml").read_text())
    lines = []
    for row in rows:
        size = training = NONE
        if paths := list(shipped_files(row.name).values()):
            manifest, content = read_model(paths[0])
            size, training = f"{len(content) / 1000:.0f}", f"{manifest.figures['training_cpu_s'] / 60:.0f}"
        measured = f"{row.pcc:.0f}", size, f"{row.window_ms:.2f}", training
        lines.append((_label(row.name), *measured, published.get(row.name, NONE)))
    return table(("Model", "PCC", "kB", "ms per 4 s", "Trained, CPU-min", "Paper's F1"), lines)


def _label(name: str) -> str:
    return name if name == NO_NETWORK else f"`{name}`"


def _beats_and_rates(figures: tuple[float, float, float] | None) -> tuple[str, ...]:
    return tuple(map(_number, figures, (1, 1, 2))) if figures else (NONE,) * 3


def _number(value: float | None, decimals: int) -> str:
    return NONE if value is None else f"{value:.{decimals}f}"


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
            )
        )
    headings = "File|Quantizer|Parameters, k|Multiply-adds, M|Integer operators, %|kB|ms per 4 s"
    return table(headings.split("|"), lines)


def read_rows(path: Path) -> dict[str, ModelFigures]:
    """Earlier scores by name; none if they are in another format, since they can be made again."""
    saved = json.loads(path.read_text()) if path.is_file() else {}
    rows = saved["rows"] if saved.get("format") == FORMAT else []
    for row in rows:
        row |= {key: tuple(value) for key, value in row.items() if isinstance(value, list)}
    return {row["name"]: ModelFigures(**row) for row in rows}


def write_rows(rows: Iterable[ModelFigures], path: Path) -> None:
    untimed = [{key: value for key, value in asdict(row).items() if key != "window_ms"} for row in rows]
    path.write_text(json.dumps({"format": FORMAT, "rows": untimed}, indent=1) + "\n")


def fill(page: Path, marker: str, text: str) -> None:
    if not fill_section(page, marker, text):
        raise FecgError(f"{page}: the markers `<!-- {marker} -->` and `<!-- end -->` are missing")
