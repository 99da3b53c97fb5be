"""`python -m hil_tests soak`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli import options
from hil_tests.commands.options import Docs, Out

LONGEST_H = 72.0  # the test's own notes take 4 MB an hour


def soak(
    hours: Annotated[float, typer.Option(metavar="H", help="How much signal to play.")] = 24,
    out: Out = Path("out/soak"),
    model: options.Model = None,
    backend: options.Backend = None,
    docs: Docs = None,
) -> None:
    """Play a day to the real daemon as fast as it will go, over a faulty link, and look for wear."""
    from edge.models.registry import DEFAULT_MODEL, load_model
    from hil_tests.soak.course import PARTS, SHORTEST_LAP_S, plan
    from hil_tests.soak.measure import run_soak
    from hil_tests.soak.verdict import check_soak, describe
    from hil_tests.verdict.conclude import conclude, prepare, save
    from hil_tests.verdict.markdown import fill_section

    if not (shortest_h := PARTS * SHORTEST_LAP_S / 3600) <= hours <= LONGEST_H:
        raise FecgError(f"--hours is from {shortest_h:g} to {LONGEST_H:g}, not {hours:g}.")
    load_model(model or DEFAULT_MODEL, backend)
    prepare(out, docs)
    result = run_soak(plan(3600 * hours), model or DEFAULT_MODEL, backend, out)
    checks = check_soak(result)
    text = describe(result, checks)
    save(result, checks, text, out)
    if docs and not fill_section(docs, "soak", text):
        print(f"warning: {docs} has no place for the soak.", file=sys.stderr)
    conclude(checks, out)
