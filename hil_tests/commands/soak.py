"""`python -m hil_tests soak`."""

import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli import options
from hil_tests.commands.options import Docs, Out

LONGEST_H = 72.0  # the test's own notes take 1 MB an hour


def soak(
    hours: Annotated[float, typer.Option(metavar="H", help="How much signal to play.")] = 24,
    wearings: Annotated[
        int, typer.Option(metavar="N", min=1, help="Above 1, the belt is taken off after each wearing.")
    ] = 1,
    out: Out = Path("out/soak"),
    model: options.Model = None,
    backend: options.Backend = None,
    docs: Docs = None,
) -> None:
    """Play a day to the real daemon as fast as it will go, over a faulty link, and look for wear."""
    from edge.models.registry import DEFAULT_MODEL, load_model
    from hil_tests.soak.course import PARTS, SHORTEST_LAP_S, plan
    from hil_tests.soak.measure import run_soak
    from hil_tests.soak.verdict import check_soak, check_wearings, describe, describe_wearings
    from hil_tests.soak.wearings import SHORTEST_CYCLE_S, plan_days, run_wearings
    from hil_tests.verdict.conclude import conclude, prepare, save
    from hil_tests.verdict.markdown import fill_section

    shortest_s = PARTS * SHORTEST_LAP_S if wearings == 1 else wearings * SHORTEST_CYCLE_S
    if not (shortest_h := math.ceil(shortest_s / 36) / 100) <= hours <= LONGEST_H:
        raise FecgError(f"--hours is from {shortest_h:g} to {LONGEST_H:g}, not {hours:g}.")
    load_model(model or DEFAULT_MODEL, backend)
    prepare(out, docs)
    if wearings == 1:
        soaked = run_soak(plan(3600 * hours), model or DEFAULT_MODEL, backend, out)
        checks = check_soak(soaked)
        save(soaked, checks, text := describe(soaked, checks), out)
    else:
        worn = run_wearings(plan_days(3600 * hours, wearings), model or DEFAULT_MODEL, backend, out)
        checks = check_wearings(worn)
        save(worn, checks, text := describe_wearings(worn, checks), out)
    if docs and not fill_section(docs, "soak" if wearings == 1 else "wearings", text):
        print(f"warning: {docs} has no place for the soak.", file=sys.stderr)
    conclude(checks, out)
