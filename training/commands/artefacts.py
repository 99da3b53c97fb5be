"""`python -m training artefacts`."""

from pathlib import Path
from typing import Annotated

import typer


def artefacts(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the recordings and the run.")] = Path(
        "out/artefacts"
    ),
    steps: Annotated[int | None, typer.Option(min=1, help="Instead of fine-tuning's usual.")] = None,
) -> None:
    """Tune the default model on simulated faults of a belt, and score it before and after."""
    from rich.console import Console

    from training.data.artefacts import ARTEFACTS
    from training.evaluation.tuning import Experiment
    from training.feeds.feed import public_folder

    experiment = Experiment(out, tuple(ARTEFACTS))
    experiment.compare(experiment.tune(public_folder(), steps)).show(Console())
