"""`python -m training source`."""

from typing import Annotated

import typer

from boards.errors import FecgError


def source(checkpoint: Annotated[str, typer.Argument(help="A checkpoint or a run's folder.")]) -> None:
    """Print the Python code that a checkpoint carries, without running it."""
    from training.trainer.checkpoint import find_checkpoint, load_checkpoint

    code = load_checkpoint(find_checkpoint(checkpoint)).recipe.code
    if code is None:
        raise FecgError(f"{checkpoint}: it carries no code. Its network is one of fecg-edge's")
    # Control characters could hide a line from the reader.
    print("".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in code.text), end="")
