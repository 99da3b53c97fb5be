"""`python -m training simulate`."""

from pathlib import Path
from typing import Annotated

import typer


def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")] = Path("out/simulated"),
    count: Annotated[int, typer.Option(min=1, help="How many recordings.")] = 10,
    duration: Annotated[float, typer.Option(min=5, metavar="SECONDS", help="Of each.")] = 60.0,
    leads: Annotated[int, typer.Option(min=1, max=8, metavar="N", help="Of each recording, up to 8.")] = 4,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="The same seed gives the same recordings.")
    ] = 0,
    no_fetus: Annotated[bool, typer.Option("--no-fetus", help="Adults who are not pregnant.")] = False,
    artefact: Annotated[
        str | None, typer.Option(metavar="tick|crackle", help="Add a fault of the belt.")
    ] = None,
) -> None:
    """Write simulated recordings as WFDB, with both hearts' true beats and waveforms."""
    from training.dataset import write_dataset

    write_dataset(out, count, duration, leads, seed, not no_fetus, artefact)
    print(f"{out}: {count} recordings of {duration:g} s")
