"""`python -m hil_tests.aarch64`, which `make aarch64` runs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from boards.errors import FecgError
from edge.cli.running import new_app, run
from hil_tests.aarch64.beats import check_runs, compare_with_host, describe
from hil_tests.commands.options import Docs, Out
from hil_tests.rig.signals import simulated
from hil_tests.verdict.conclude import conclude, prepare, save
from hil_tests.verdict.markdown import fill_section

SETUP = Path(__file__).with_name("setup.sh")
CHECKOUT = Path(__file__).parents[2]
SIGNAL_S = 30.0

app = new_app("The package on emulated ARM processors.")


@app.command()
def aarch64(
    out: Out = Path("out/aarch64"),
    cache: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Holds the emulated machine. Default: ~/.cache/fecg-edge/aarch64."),
    ] = None,
    docs: Docs = None,
) -> None:
    """Install this checkout on emulated Cortex-A53 and A72, and check that it finds the same beats."""
    if not (shutil.which("apt-get") and (CHECKOUT / "pyproject.toml").is_file()):
        raise FecgError("this needs a checkout of fecg-edge, and Debian's apt-get to fetch an arm64 system.")
    cache = cache or Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fecg-edge", "aarch64")
    prepare(out, docs)
    print(f"Setting up {cache}", file=sys.stderr, flush=True)
    if subprocess.run(["bash", SETUP, cache, CHECKOUT, sys.executable], check=False).returncode:
        raise FecgError(f"{cache}: the emulated machine could not be set up, for the reason above.")
    result = compare_with_host(cache, simulated(SIGNAL_S))
    checks, text = check_runs(result), describe(result)
    save(result, checks, text, out)
    if docs and not fill_section(docs, "aarch64", text):
        print(f"warning: {docs} has no place for this result.", file=sys.stderr)
    conclude(checks, out)


if __name__ == "__main__":
    run(app, "python -m hil_tests.aarch64")
