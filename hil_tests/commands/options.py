"""Options that the measuring commands share."""

from pathlib import Path
from typing import Annotated

import typer

Out = Annotated[Path, typer.Option(metavar="DIR", help="Gets the results, which replace any earlier ones.")]
Docs = Annotated[
    Path | None, typer.Option(metavar="PAGE", help="Write the result into its place in docs/benchmarks.md.")
]
