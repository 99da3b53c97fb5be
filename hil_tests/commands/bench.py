"""`python -m hil_tests bench`."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from boards.errors import FecgError
from edge.cli import options
from hil_tests.commands.options import Docs, Out


def _target(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Target")


def bench(
    recordings: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[RECORDING...]", help="Files or folders. Without any, a simulated pregnancy."
        ),
    ] = None,
    out: Out = Path("out/bench"),
    model: Annotated[
        list[str] | None, typer.Option(metavar="NAME|FILE|all", help="May be repeated. Default: roinet-edge.")
    ] = None,
    backend: Annotated[
        list[str] | None, typer.Option(metavar="onnx|litert", help="Default: each that is installed.")
    ] = None,
    leads: options.Leads = None,
    rate_hz: options.Rate = None,
    duration: Annotated[
        float, typer.Option(metavar="SECONDS", help="The most of each signal to replay.")
    ] = 300,
    live: Annotated[float, typer.Option(metavar="SECONDS", help="How much to play in real time, or 0.")] = 40,
    compare: Annotated[Path | None, typer.Option(metavar="FILE", help="An earlier bench.json.")] = None,
    docs: Docs = None,
    host: Annotated[str | None, _target("Whose budgets apply. Default: recognised.", "NAME|FILE")] = None,
    wire: Annotated[
        tuple[str, str] | None, _target("Play out of one serial port into another, wired to it.", "FROM TO")
    ] = None,
    ssh: Annotated[str | None, _target("Measure that machine, and bring the result back.", "HOST")] = None,
    ssh_python: Annotated[str, _target("The Python there that has fecg-edge.", "PATH")] = "python3",
    ssh_config: Annotated[Path | None, _target("An ssh configuration other than your own.", "FILE")] = None,
) -> None:
    """Time the real daemon on this machine, and hold it to the host's budgets."""
    from boards.host import TARGETS_HOST, load_host, recognise_host
    from edge.models.backends import BACKENDS
    from edge.models.registry import DEFAULT_MODEL
    from firmware_bridge.recordings import find_recordings
    from hil_tests.bench.budgets import check_budgets
    from hil_tests.bench.compare import changes, check_against, load_earlier
    from hil_tests.bench.job import Job
    from hil_tests.bench.measure import measure
    from hil_tests.bench.remote import measure_over_ssh
    from hil_tests.bench.tables import describe, host_row
    from hil_tests.rig.signals import LONGEST_S, SHORTEST_S, recorded, simulated
    from hil_tests.verdict.conclude import conclude, prepare, save
    from hil_tests.verdict.markdown import checks_table, fill_row, fill_section

    if not SHORTEST_S <= duration <= LONGEST_S:
        raise FecgError(
            f"--duration is from {SHORTEST_S:g} to {LONGEST_S:g} s. For longer there is the soak."
        )
    if live and not SHORTEST_S <= live < math.inf:
        raise FecgError(f"--live is 0, or at least {SHORTEST_S:g} s: the engine learns for the first ten.")
    if not recordings and (leads or rate_hz):
        raise FecgError("--leads and --rate describe a recording. Name one, or leave them out.")
    if unknown := set(backend or ()) - BACKENDS.keys():
        raise FecgError(f"no back end {unknown.pop()!r}. There are: {', '.join(BACKENDS)}")
    chosen = load_host(host) if host else None
    signals = [recorded(path, duration, leads, rate_hz) for path in find_recordings(recordings or ())]
    job = Job(
        tuple(signals or [simulated(duration)]),
        tuple(model or [DEFAULT_MODEL]),
        tuple(backend or ()),
        live,
        wire,
    )
    earlier = load_earlier(compare, job.played) if compare else None
    prepare(out, docs)

    result = measure_over_ssh(job, ssh, ssh_python, ssh_config) if ssh else measure(job, out)

    chosen = chosen or recognise_host(result.machine.model)
    checks = check_budgets(result, chosen.budgets)
    listed = recognise_host(result.machine.model) if chosen.name == TARGETS_HOST else chosen
    row = host_row(result, listed, all(c.outcome != "FAIL" for c in check_budgets(result, listed.budgets)))
    parts = [describe(result)]
    if earlier:
        parts.append(changes(result, earlier))
        checks += check_against(result, earlier)
    parts += [f"Against the budgets of `{chosen.name}`:", checks_table(checks)]
    save(result, checks, "\n\n".join(parts), out, host=chosen.name)
    from hil_tests.bench.plot import plot  # only now: a small host needs that memory for the daemon

    plot(result, out / "bench.png")
    if docs:
        fill_section(docs, f"bench {listed.name}", describe(result, stages=False))
        if not (row and fill_row(docs, row)):
            print(
                f"warning: {docs}: no row for `{listed.name}`, or no live run of the default model.",
                file=sys.stderr,
            )
    conclude(checks, out)
