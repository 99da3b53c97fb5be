"""`fecg doctor`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boards.errors import FecgError
from edge.cli import options
from edge.cli.version import version_line

if TYPE_CHECKING:
    from edge.daemon.doctor.finding import Diagnosis
    from edge.daemon.settings import Settings


def doctor(
    out: options.RunsFolder = None,
    settings_file: Annotated[
        Path | None, typer.Option("--settings", metavar="FILE", help="Check for the set-up in this file.")
    ] = None,
) -> None:
    """Check that this machine can monitor, and say how to mend what it cannot."""
    from edge.daemon.settings import Settings, load_settings

    settings = load_settings(settings_file) if settings_file else Settings()
    print(version_line())
    failed = False
    for finding in _findings(settings.overridden(monitor={"out": out})):
        failed |= finding.level == "FAIL"
        print(f"{finding.level:<6}{finding.topic:<17}{finding.detail}", flush=True)
        if finding.remedy:
            print(f"{'':<23}{finding.remedy}")
    if failed:
        raise typer.Exit(1)


def _findings(settings: "Settings") -> Iterator["Diagnosis"]:
    from edge.daemon.doctor import host
    from edge.daemon.doctor.backends import check_backend
    from edge.daemon.doctor.bluetooth import check_bluetooth
    from edge.daemon.doctor.finding import Diagnosis
    from edge.models.backends import BACKENDS
    from edge.models.registry import DEFAULT_MODEL

    monitor, source = settings.monitor, settings.monitor.source or ""
    model = monitor.model or DEFAULT_MODEL
    by_file = [name for name, backend in BACKENDS.items() if model.lower().endswith(backend.suffix)]
    installed = [name for name, backend in BACKENDS.items() if backend.installed]
    used = monitor.backend or [*by_file, *installed, *BACKENDS][0]
    if used not in BACKENDS:
        raise FecgError(f"no back end {used!r}. There are: {', '.join(BACKENDS)}")

    yield from host.check_system()
    for backend in BACKENDS:
        yield check_backend(backend, model if backend == used else DEFAULT_MODEL, needed=backend == used)
    yield from host.check_ports([source] if source.startswith("/dev/") else host.serial_ports())
    yield check_bluetooth(needed=source.lower().startswith("ble:"))
    yield host.check_disk(monitor.out)
    if settings.mqtt:
        from edge.sinks.mqtt import MqttSink

        try:
            MqttSink(settings.mqtt)
            yield Diagnosis("MQTT", "ok", "the settings are usable; the broker was not contacted")
        except FecgError as error:
            yield Diagnosis("MQTT", "FAIL", str(error))
