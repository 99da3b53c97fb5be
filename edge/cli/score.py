"""`fecg score`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from boards.errors import FecgError
from edge.cli import options
from edge.cli.analyze import Recursive

FEW_RECORDS = 10


def score(
    recordings: options.Recordings,
    beats: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Score another detector: its files, named after the recordings."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Gets scores.csv, and what `fecg analyze` writes.")
    ] = Path("out"),
    leads: options.Leads = None,
    rate_hz: options.Rate = None,
    unit: options.Unit = None,
    model: options.Model = None,
    backend: options.Backend = None,
    jobs: options.Jobs = 1,
    resume: options.Resume = False,
    recursive: Recursive = False,
) -> None:
    """Score fetal beats and rates against the reference beats beside each recording."""
    from edge.cli.batch import RecordingBatch, warn
    from edge.models.extractor import sha256_of
    from edge.models.registry import DEFAULT_MODEL
    from edge.runs import open_run
    from edge.study.batch import cached_model, explain
    from edge.study.provenance import Options, full_path
    from edge.study.scores import AnnotatedRecording, Score, means, write_scores

    if beats and (model or backend):
        raise FecgError("--beats scores another detector's files, so --model and --backend have no use.")
    if beats and not beats.is_dir():
        raise FecgError(f"{beats}: not a folder. --beats names the folder of another detector's files.")
    chosen = Options(model or DEFAULT_MODEL, backend, leads, rate_hz, unit)
    batch = RecordingBatch(recordings, recursive)
    opened: dict[Path, AnnotatedRecording] = {}
    scores: dict[Path, Score] = {}

    def keep(path: Path, found: Score, label: str = "") -> None:
        scores[path] = found
        warn(found.warnings)
        print(f"{label}  F1 {found.figures['f1']:.1f} against {opened[path].reference_file.name}", flush=True)

    def score_run(path: Path, folder: Path) -> None:
        try:
            keep(path, opened[path].score_run(open_run(folder)))
        except FecgError as error:
            batch.refuse(path, explain(path, error))

    for path in batch.waiting:
        try:
            opened[path] = AnnotatedRecording.open(path, chosen)
            if beats:
                warn(opened[path].recording.warnings)
                keep(path, opened[path].score_detector(beats, batch.names[path]), f"{batch.names[path]}:")
        except (FecgError, OSError) as error:
            batch.refuse(path, explain(path, error))
    if not beats:
        batch.analyse(out, chosen, jobs, resume, score_run)

    rows = [
        {"recording": name, "source": str(full_path(path))}
        | (dict(scores[path].figures) if path in scores else {"error": batch.results[path].error})
        for path, name in batch.names.items()
    ]
    if scores:  # a mistyped path must not replace earlier scores with none
        averages = means(rows)
        model_sha256 = None if beats else sha256_of(cached_model(chosen.model, chosen.backend))
        table = write_scores(out, rows, averages, str(beats or chosen.model), model_sha256)
        _print_means(averages)
        print(f"Each record's scores are in {table}")
    raise typer.Exit(batch.finish("Scored"))


def _print_means(averages: dict[str, dict[str, Any]]) -> None:
    from edge.study.scores import MEANS

    records = averages["f1"]["records"]
    print(f"\nMean of {records} records (95 % confidence interval):" if records > 1 else "\nOne record:")
    for key, figure in averages.items():
        interval = "" if figure["low"] is None else f"  ({figure['low']:.2f} to {figure['high']:.2f})"
        print(f"  {MEANS[key]:<27}{figure['mean']:7.2f}{interval}")
    if 1 < records < FEW_RECORDS:
        print("With so few records the intervals are too narrow.")
