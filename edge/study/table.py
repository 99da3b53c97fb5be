"""study.csv: a row for each recording whose results are in a folder, and for each that was refused."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from edge.runs import SavedRun, layout, list_runs
from edge.study.batch import BatchResult
from edge.study.provenance import full_path, request
from edge.study.sheets import STUDY_COLUMNS, Row, read_sheet, sheet_path, write_sheet

LEAD_FIGURES = ("fetal_to_noise", "fetal_uv", "maternal_uv", "noise_uv", "mains_uv")


def study_path(out: Path) -> Path:
    return sheet_path(out, "study", STUDY_COLUMNS)


def write_study(out: Path, results: Sequence[BatchResult], names: Mapping[Path, str]) -> tuple[Path, Path]:
    """Brings the table and its picture up to date with a batch, and returns their paths.

    Earlier batches keep their rows. An earlier refusal goes once that recording has been tried again.
    """
    from edge.study.picture import draw_study

    table = study_path(out)
    tried = {str(full_path(result.recording)) for result in results}
    refusals: list[Row] = [
        *(row for row in read_sheet(table) if row["status"] == "refused" and row["source"] not in tried),
        *(_refusal(result, names[result.recording]) for result in results if result.error),
    ]
    summaries = {run.name: run.summary() for run in _latest_analyses(out)}
    rows = [*(_row(folder, summary) for folder, summary in summaries.items()), *refusals]
    rows.sort(key=lambda row: _natural_order(str(row.get("folder") or row["recording"])))
    write_sheet(table, STUDY_COLUMNS, rows)
    draw_study(
        [(str(row.get("folder") or row["recording"]), summaries.get(str(row.get("folder")))) for row in rows],
        picture := table.with_suffix(".png"),
    )
    return table, picture


def _latest_analyses(out: Path) -> list[SavedRun]:
    """One for each recording and set of options: a repeat would count twice in the study's statistics."""
    runs = [run for run in list_runs(out) if run.complete and not run.started]
    runs.sort(key=lambda run: (run.folder / layout.SUMMARY).stat().st_mtime_ns)
    return list({request(run.recording) if run.recording else run.name: run for run in runs}.values())


def _natural_order(name: str) -> list[str | int]:
    """So that visit2 comes before visit10."""
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"([0-9]+)", name.casefold()))]


def _refusal(result: BatchResult, name: str) -> Row:
    source = str(full_path(result.recording))
    return {"recording": name, "status": "refused", "source": source, "error": result.error}


def _row(folder: str, summary: dict[str, Any]) -> Row:
    made_from, measures = summary.get("recording") or {}, summary["measures"]
    lead = _best_lead(summary)
    episodes = {kind: measures[kind] for kind in ("accelerations", "decelerations")}
    irregular = summary.get("share_irregular")
    return {
        "recording": made_from.get("name", folder),
        "status": "analysed",
        "duration_s": summary["duration_s"],
        "leads": ", ".join(summary["leads"]),
        "with_rate_percent": 100 * summary["fetal"]["share_with_rate"],
        "fetal_bpm": summary["fetal"]["median_bpm"],
        "maternal_bpm": summary["maternal"]["median_bpm"],
        "main_reason": next(iter(summary["share_without_rate"]), None),
        "irregular_percent": None if irregular is None else 100 * irregular,
        "baseline_bpm": measures["baseline_bpm"],
        "stv_ms": measures["stv_ms"],
        **{kind: None if found is None else len(found) for kind, found in episodes.items()},
        "best_lead": lead.get("lead"),
        **{figure: lead.get(figure) for figure in LEAD_FIGURES},
        "unit": summary["unit"],
        "model": summary["model"],
        "model_sha256": summary.get("model_sha256"),
        "folder": folder,
        "source": made_from.get("path", summary["source"]),
    }


def _best_lead(summary: dict[str, Any]) -> dict[str, Any]:
    """The figures of the lead that hears the fetus best or, with no fetus, of the quietest."""
    leads = summary.get("lead_figures", [])
    best = next((lead for lead in leads if lead["lead"] == summary.get("best_lead")), None)
    return best or min(
        (lead for lead in leads if lead["noise_uv"]), key=lambda lead: lead["noise_uv"], default={}
    )
