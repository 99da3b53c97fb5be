"""`python -m training fetch`."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated

import typer


def fetch(
    sets: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SET]...", help="Such as train, cinc2013, test/mitdb or set-a. Default: train test."
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", envvar="FECG_DATA", help="Where they go.")] = Path(
        "data"
    ),
    server: Annotated[
        str, typer.Option(metavar="URL", help="PhysioNet, or a mirror.")
    ] = "https://physionet.org/files",
) -> None:
    """Download the public recordings from PhysioNet and verify their checksums."""
    from rich.console import Console
    from rich.progress import Progress

    from training.fetch import choose, fetch_collection

    console = Console(stderr=True)
    for collection in choose(sets or []):
        total = len(collection.files)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task(collection.folder, total=total)
            new = fetch_collection(collection, out, server, partial(bar.advance, task))
        print(
            f"{out / collection.folder}: {total} files verified, {new} new. "
            f"Credit: {collection.credit} (ODC-By)."
        )
    if Path(os.environ.get("FECG_DATA", "")).resolve() != out.resolve():
        print(f"To use them: export FECG_DATA={out.resolve()}")
