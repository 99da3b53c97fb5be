"""`fecg monitor` and `fecg analyze` as the process under test, sending readings down the pipe it is given.

Each sends one when it is ready to work and one when all is saved.
"""

import sys
from functools import partial
from pathlib import Path

from edge.cli.process import prepare_process, short_errors
from hil_tests.rig.reading import Reading


def monitor(pipe: int, port: str, out: str, model: str, backend: str, stages: bool = True) -> None:
    """With its readout, its run folder and its page, which nobody opens. Like `fecg`, it has no parser."""
    from edge.daemon.session import run_session
    from edge.daemon.settings import MonitorSettings, Settings, WebSettings
    from edge.daemon.sources import open_source
    from hil_tests.rig.stopwatch import TimedEngine

    settings = Settings(
        monitor=MonitorSettings(model=model, backend=backend or None, out=Path(out)), web=WebSettings(port=0)
    )
    source = partial(open_source, port, settings.monitor)
    run_session(source, settings, None, new_engine=partial(TimedEngine, pipe, stages=stages))
    Reading().send(pipe)


def analyze(pipe: int, recording: str, out: str, model: str, backend: str) -> None:
    import edge.cli.batch  # noqa: F401  # what the command loads is start-up, not work
    from edge.cli.app import app
    from edge.study.batch import cached_model

    options = [f"--out={out}", f"--model={model}", *([f"--backend={backend}"] if backend else [])]
    app(["analyze", "--help"], standalone_mode=False)  # and so is what the parser loads
    cached_model(model, backend or None)
    Reading().send(pipe)
    try:
        app(["analyze", *options, "--", recording])
    finally:  # the command ends by raising its exit status
        Reading().send(pipe)


if __name__ == "__main__":
    prepare_process()
    command, pipe, source, out, model, backend = sys.argv[1:]
    with short_errors():
        if command == "analyze":
            analyze(int(pipe), source, out, model, backend)
        else:
            monitor(int(pipe), source, out, model, backend, stages=command == "monitor")
