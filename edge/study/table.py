"""study.csv: a row for each recording whose results are in a folder, and for each that was refused."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from boards.errors import FecgError
from edge.runs import EventKind, SavedRun
from edge.study.batch import BatchResult
from edge.study.participants import KNOWN_COLUMNS
from edge.study.provenance import full_path, latest
from edge.study.results_folder import analyses
from edge.study.sheets import STUDY_COLUMNS, Row, is_ours, read_sheet, sheet_path, sheet_paths, write_sheet
from edge.study.visits import NOT_REAL
from edge.web.viewer import seen

LEAD_FIGURES = ("fetal_to_noise", "fetal_uv", "maternal_uv", "noise_uv", "mains_uv")
INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")


def has_study(out: Path) -> bool:
    return any(map(is_ours, takewhile(Path.exists, sheet_paths(out, "study"))))


def write_study(
    out: Path, results: Sequence[BatchResult], names: Mapping[Path, str], warn: Callable[[str], None]
) -> tuple[Path, Path]:
    """Brings the table and its picture up to date with a batch, and returns their paths.

    Earlier batches keep their rows. An earlier refusal goes once that recording has been tried again.
    """
    from edge.study.picture import draw_study

    lines: list[tuple[Row, dict[str, Any] | None]] = []
    for run in latest(analyses(out, warn)):
        try:
            lines.append((_row(run), run.summary()))
        except FecgError as error:
            warn(f"{run.name} is left out of the table. {error}")
    columns = list(dict.fromkeys([*STUDY_COLUMNS, *(column for row, _ in lines for column in row)]))
    table = sheet_path(out, "study", columns)
    tried = {str(full_path(result.recording)) for result in results}
    refusals: list[Row] = [
        *(row for row in read_sheet(table) if row["status"] == "refused" and row["source"] not in tried),
        *(_refusal(result, names[result.recording]) for result in results if result.error),
    ]
    lines += [(row, None) for row in refusals]
    lines.sort(key=lambda line: _natural_order(_name(line[0])))
    write_sheet(table, columns, (row for row, _ in lines))
    marked = [
        (_name(row) + f" ({row.get('origin')})" * (row.get("origin") in NOT_REAL), summary)
        for row, summary in lines
    ]
    draw_study(marked, picture := table.with_suffix(".png"))
    return table, picture


def _name(row: Row) -> str:
    return str(row.get("folder") or row["recording"])


def _natural_order(name: str) -> list[str | int]:
    """So that visit2 comes before visit10."""
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"([0-9]+)", name.casefold()))]


def _refusal(result: BatchResult, name: str) -> Row:
    source = str(full_path(result.recording))
    return {"recording": name, "status": "refused", "source": source, "error": result.error}


def _row(run: SavedRun) -> Row:
    summary, made_from = run.summary(), run.recording or {}
    lead, irregular = _best_lead(summary), summary.get("share_irregular")
    first, second = summary["fetal"] | {"measures": summary["measures"]}, summary["second_heart"]
    timed = [one for one in summary.get("lead_figures", []) if one.get("interference_uv")]
    timer: dict[str, Any] = max(timed, key=lambda one: one["interference_uv"], default={})
    corrections = summary["corrections"] or {}
    row = {
        "recording": made_from.get("name", run.name),
        "status": "analysed",
        "duration_s": summary["duration_s"],
        "leads": ", ".join(run.labels),
        **_heart(first),
        "maternal_bpm": summary["maternal"]["median_bpm"],
        "main_reason": next(iter(summary["share_without_rate"]), None),
        "irregular_percent": None if irregular is None else 100 * irregular,
        "best_lead": lead.get("lead"),
        **{figure: lead.get(figure) for figure in LEAD_FIGURES},
        "unit": run.unit,
        "model": run.model,
        "model_sha256": run.model_sha256,
        "folder": run.name,
        "source": made_from.get("path", run.source),
        "participant": run.participant.code,
        "week": run.participant.week,
        "started": summary["started"],
        "origin": run.origin,
        "movements": sum(event.kind == EventKind.MOVEMENT for event in run.events()) if run.started else None,
        **summary["outcome"],
        "hearts": (first["median_bpm"] is not None) + bool(second),
        "heart_changes": len(summary["heart_changes_s"]),
        **{f"second_{name}": value for name, value in (_heart(second) if second else {}).items()},
        **{figure: timer.get(figure) for figure in ("interference_uv", "interference_period_s")},
        **{interval: (summary["morphology"] or {}).get(interval) for interval in INTERVALS},
        "corrections": corrections.get("count", 0),
        "struck_s": corrections.get("struck_s"),
        "seen": "yes" if seen.is_seen(run.folder, run.duration_s) else "no",
        "findings": " ".join(run.findings()),
    }
    own = {name: cell for name, cell in made_from.get("listed", {}).items() if name not in KNOWN_COLUMNS}
    return {column: row.get(column) for column in STUDY_COLUMNS} | {
        f"study_{name}" if name in STUDY_COLUMNS else name: cell for name, cell in own.items()
    }


def _heart(figures: dict[str, Any]) -> dict[str, Any]:
    measures = figures["measures"]
    episodes = {kind: measures[kind] for kind in ("accelerations", "decelerations")}
    return {
        "with_rate_percent": 100 * figures["share_with_rate"],
        "fetal_bpm": figures["median_bpm"],
        "baseline_bpm": measures["baseline_bpm"],
        "stv_ms": measures["stv_ms"],
        **{kind: None if found is None else len(found) for kind, found in episodes.items()},
    }


def _best_lead(summary: dict[str, Any]) -> dict[str, Any]:
    """The figures of the lead that hears the fetus best or, with no fetus, of the quietest."""
    leads = summary.get("lead_figures", [])
    best = next((lead for lead in leads if lead["lead"] == summary.get("best_lead")), None)
    return best or min(
        (lead for lead in leads if lead["noise_uv"]), key=lambda lead: lead["noise_uv"], default={}
    )
