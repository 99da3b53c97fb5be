"""`python -m training reproduce`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boards.errors import FecgError

if TYPE_CHECKING:
    from training.papers.cunet import Waveform
    from training.trainer.recipe import Recipe


def reproduce(
    model: Annotated[str, typer.Argument(help="The name of a paper recipe, or a recipe's .toml file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where its runs are kept.")] = Path(
        "out/reproduce"
    ),
    steps: Annotated[int | None, typer.Option(min=1, help="Instead of the recipe's.")] = None,
    group: Annotated[
        int | None, typer.Option(min=1, max=4, help="Leave out only this group of labour records.")
    ] = None,
    shipped: Annotated[
        bool, typer.Option("--shipped", help="Train nothing: put the installed model through CUNet's test.")
    ] = False,
) -> None:
    """Train a paper recipe and score it as its paper does. The same command again resumes."""
    from edge.models.registry import METHODS, load_model
    from training.feeds.feed import Folders, build_feed
    from training.papers.cunet import waveform_of
    from training.trainer.loop import untrained
    from training.trainer.recipe import load_recipe
    from training.trainer.run import resumed, train_in

    if model in METHODS:
        raise FecgError(
            f"{model} needs more than the test's 4 s: use evaluate --model {model} --only waveform"
        )
    if shipped:
        extractor = load_model(model)
        if extractor.leads != 1:
            raise FecgError(f"{model} needs {extractor.leads} leads, and CUNet's test has one")
        return _by_snr(lambda window: extractor.extract(window).waveform)
    recipe = load_recipe(model, "paper").scheduled(steps=steps)
    folder = out / recipe.name
    if recipe.data.get("kind") == "labour.LabourSegments":
        return _on_labour(recipe, folder, group)
    if recipe.data.get("kind") != "dry.DryElectrodes":
        raise FecgError(f"{model}: only RoINet's and CUNet's experiments are here; use train and evaluate")
    feed = build_feed(recipe, Folders())
    trained = train_in(folder, resumed(untrained(recipe), folder, feed), feed)
    _by_snr(waveform_of(trained))
    print(f"\nTrained for {trained.cpu_s / 60:.1f} CPU-minutes.")


def _on_labour(recipe: "Recipe", folder: Path, group: int | None) -> None:
    import numpy as np

    from training.feeds.feed import Folders, public_folder
    from training.papers.roinet import leave_groups_out

    scores = list(leave_groups_out(recipe, Folders(public_folder()), folder, group))
    if not scores:
        raise FecgError(f"FECG_DATA holds no labour record of group {group}")
    rows = {s.name: (s.beats.ppv, s.beats.sensitivity, s.beats.f1, s.l1, s.cpu_s / 60) for s in scores}
    print("| Record | PPV | Sensitivity | F1 | L1 | CPU-minutes |\n|---|--:|--:|--:|--:|--:|")
    for name, row in (*rows.items(), ("mean", np.mean(list(rows.values()), axis=0))):
        print("| {} | {:.1f} | {:.1f} | {:.1f} | {:.3f} | {:.1f} |".format(name, *row))


def _by_snr(waveform: "Waveform") -> None:
    from training.papers.cunet import by_snr

    print("| Fetal SNR, dB | PCC | PRD | F1 |\n|---|--:|--:|--:|")
    for score in by_snr(waveform):
        print(
            f"| {score.snr_db[0]} to {score.snr_db[1]} | {score.pcc:.1f} | {score.prd:.1f} | {score.f1:.1f} |"
        )
