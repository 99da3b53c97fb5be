"""The monitor as a process: the readout, the page, the broker, signals and systemd."""

import logging
import math
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from boards.errors import FecgError
from edge.core.monitoring import Pipeline
from edge.daemon.heap import share_one_heap
from edge.daemon.loop import Daemon
from edge.daemon.settings import Settings
from edge.daemon.systemd import Notifier, start_logging, stderr_is_journal
from edge.daemon.wearings import WearingHooks, Wearings
from edge.engine.engine import Engine
from edge.models.extractor import Extractor
from edge.models.registry import DEFAULT_MODEL, load_model
from edge.runs import open_run
from edge.sinks.lines import LineReadout
from edge.sinks.log import LogSink
from edge.sinks.sink import Sink, Status
from firmware_bridge.blocks import Source, StreamInfo

if TYPE_CHECKING:
    from edge.web.server import WebSink

log = logging.getLogger(__name__)

RETRY_BOARD_S = 5.0
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def run_session(
    open_source: Callable[[], Source],
    settings: Settings,
    duration_s: float | None,
    open_browser: bool = False,
    new_engine: Callable[[StreamInfo, Extractor], Pipeline] = Engine,
    reopen: Callable[[str], Source] | None = None,
) -> None:
    """`reopen` opens a board that was let go, by its address. Without it `open_source` is called again."""
    if duration_s is not None and not duration_s > 0:
        raise FecgError(f"--duration must be above zero, not {duration_s:g}.")
    share_one_heap()
    start_logging()
    notifier, monitor = Notifier(), settings.monitor
    wearings: Wearings | None = None
    unsaved: list[FecgError] = []

    def stop() -> None:
        notifier.stopping()
        if wearings is None or wearings.connecting:
            raise KeyboardInterrupt
        wearings.stop()

    def connect(address: str | None) -> Source:
        if address or monitor.unattended:
            return _wait_for(partial(reopen, address) if reopen and address else open_source, notifier)
        with notifier.kept_alive("Connecting."):
            source = open_source()
        if page:
            print(page.invitation, flush=True)
            if open_browser:
                from edge.web import invitation

                invitation.open_browser(page.url)
        return source

    def finished(daemon: Daemon) -> None:
        try:
            _conclude(daemon, monitor.out)
        except FecgError as error:
            unsaved.append(error)

    with _on_stop_signal(stop), suppress(KeyboardInterrupt), ExitStack() as stack:
        # All that is slow or can fail comes before the board, whose samples would pile up meanwhile.
        model = load_model(monitor.model or DEFAULT_MODEL, monitor.backend)
        sinks: list[Sink] = [LogSink(private=not stderr_is_journal()), *_senders(settings), *_readout()]
        page = _serve_page(settings)
        sinks += [page] if page else []
        for sink in sinks:
            stack.callback(sink.close)
        if page and monitor.unattended:  # earlier runs can be looked at while the belt is away
            print(page.invitation, flush=True)
        host = WearingHooks(
            connect,
            lambda info: new_engine(info, model),
            lambda status: notifier.alive(_state(status)),
            finished,
        )
        wearings = Wearings(host, sinks, monitor, duration_s or math.inf)
        wearings.run()
    if unsaved:
        raise unsaved[-1]


def _readout() -> list[Sink]:
    if stderr_is_journal():
        return []
    if sys.stdout.isatty():
        from rich.console import Console

        from edge.sinks.terminal import PanelReadout

        if (console := Console(soft_wrap=False, highlight=False)).is_interactive:
            return [PanelReadout(console)]
    return [LineReadout(sys.stdout)]


def _senders(settings: Settings) -> Iterator[Sink]:
    if settings.lsl.enabled:
        from edge.sinks.lsl import LslSink

        yield LslSink(settings.lsl.name)
    if settings.mqtt:
        from edge.sinks.mqtt import MqttSink

        yield MqttSink(settings.mqtt)


def _serve_page(settings: Settings) -> "WebSink | None":
    web = settings.web
    if not web.enabled:
        return None
    from edge.web.listening import DEFAULT_PORT
    from edge.web.server import WebSink
    from edge.web.study_file import load_study_file

    study = load_study_file(web.study) if web.study else None
    serve = partial(WebSink, settings.monitor.out, host=web.host, token=web.token, study=study)
    if web.port is None:
        with suppress(FecgError):  # most likely a second monitor, for a second belt
            return serve(port=DEFAULT_PORT)
    return serve(port=web.port or 0)


def _wait_for(open_source: Callable[[], Source], notifier: Notifier) -> Source:
    complaint = "Starting."
    while True:
        notifier.alive(complaint)
        try:
            with notifier.kept_alive(complaint):
                return open_source()
        except FecgError as error:
            if complaint != (complaint := f"Waiting for the board. {error}"):
                log.warning("%s", complaint)
        notifier.alive(complaint)
        time.sleep(RETRY_BOARD_S)


def _state(status: Status) -> str:
    if status.ended:
        return status.advice
    link = "Monitoring" if status.link_up else "Link lost"
    return f"{link}; not saving: {status.save_error}." if status.save_error else f"{link}."


@contextmanager
def _on_stop_signal(stop: Callable[[], None]) -> Iterator[None]:
    """The first signal ends the run in good order. A second Ctrl-C ends the process at once."""

    def handle(_number: int, _frame: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        stop()

    # Under nohup a hang-up is ignored, and must stay so.
    wanted = [
        number
        for number in STOP_SIGNALS
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
    ]
    previous = {number: signal.signal(number, handle) for number in wanted}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _conclude(daemon: Daemon, out: Path) -> None:
    if not daemon.saved_all or not daemon.folder:
        raise FecgError(
            f"{daemon.folder or out}: part of the run could not be saved. Make room on the disk; "
            "`fecg doctor` shows how much there is."
        )
    run = open_run(daemon.folder)
    outcome = "" if stderr_is_journal() else "\n".join([f": {run.headline()}", *run.findings()])
    log.info("Saved %.0f s in %s%s", run.duration_s, run.folder, outcome)
