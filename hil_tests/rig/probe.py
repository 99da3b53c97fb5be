"""`fecg monitor` and `fecg analyze` as the process under test, sending readings down the pipe it is given.

Each sends one when it is ready to work and one when all is saved.
"""

from functools import partial
from pathlib import Path

from edge.cli.analyze import analyze as analyze_recordings
from edge.cli.app import prepare_process
from edge.cli.running import new_app, run
from hil_tests.rig.reading import Reading

app = new_app("The process under test.")


@app.command()
def monitor(pipe: int, port: str, out: Path, model: str, backend: str = "") -> None:
    """With its readout, its run folder and its page, which nobody opens."""
    from edge.daemon.session import run_session
    from edge.daemon.settings import MonitorSettings, Settings, WebSettings
    from edge.daemon.sources import open_source
    from hil_tests.rig.stopwatch import TimedEngine

    settings = Settings(
        monitor=MonitorSettings(model=model, backend=backend or None, out=out), web=WebSettings(port=0)
    )
    source = partial(open_source, port, settings.monitor)
    run_session(source, settings, None, new_engine=partial(TimedEngine, pipe))
    Reading().send(pipe)


@app.command()
def analyze(pipe: int, recording: Path, out: Path, model: str, backend: str = "") -> None:
    from edge.daemon.batch import cached_model

    cached_model(model, backend or None)
    Reading().send(pipe)
    try:
        analyze_recordings([recording], out, model=model, backend=backend or None)
    finally:  # the command ends by raising its exit status
        Reading().send(pipe)


if __name__ == "__main__":
    prepare_process()
    run(app, "probe")
