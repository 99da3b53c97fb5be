"""`python -m hil_tests emulate`: play a recording as a board."""

import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from boards.errors import FecgError


def _fault(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Faults")


def emulate(
    recording: Annotated[
        Path | None, typer.Argument(help="What to play. Without one, a simulated pregnancy.")
    ] = None,
    board: Annotated[str, typer.Option(help="A profile's name or file; see `fecg boards`.")] = "fecg",
    ble: Annotated[bool, typer.Option("--ble", help="Use BLE for a board that has both links.")] = False,
    leads: Annotated[str | None, typer.Option(help="The recording's leads to send, such as 1,3.")] = None,
    rate: Annotated[float | None, typer.Option(help="The recording's rate in Hz, if it has none.")] = None,
    speed: Annotated[
        float, typer.Option(help="Times real time, or inf for as fast as it is read. fecg protocol only.")
    ] = 1.0,
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    link: Annotated[Path | None, typer.Option(help="Give the port this fixed name.")] = None,
    loss: Annotated[float, _fault("Share of packets lost; 0.01 is 1 %.", "SHARE")] = 0.0,
    corruption: Annotated[float, _fault("Share of packets damaged.", "SHARE")] = 0.0,
    repeats: Annotated[float, _fault("Share of packets sent twice.", "SHARE")] = 0.0,
    burst: Annotated[float, _fault("Deliver in bursts this far apart.", "SECONDS")] = 0.0,
    drift: Annotated[float, _fault("Clock error; 0.005 is 0.5 % fast, -0.5 half speed.", "SHARE")] = 0.0,
    stall: Annotated[list[str] | None, _fault("Fall silent. May be repeated.", "AT:SECONDS")] = None,
    unplug: Annotated[
        list[str] | None, _fault("Unplug or go out of range. May be repeated.", "AT:SECONDS")
    ] = None,
    reset: Annotated[list[float] | None, _fault("Reboot the board. May be repeated.", "AT")] = None,
    mtu: Annotated[int, _fault("The BLE link's MTU.", "BYTES")] = 247,
    seed: Annotated[int, _fault("Seeds the random faults.", "N")] = 0,
) -> None:
    """Play a recording as a virtual board, from its first sample once a monitor connects.

    The port's name goes to standard output.
    """
    from firmware_bridge.recordings import open_recording
    from firmware_bridge.simulation import DEMO, Wearer
    from hil_tests.virtual import Faults, VirtualBoard

    faults = Faults(
        loss=loss,
        corruption=corruption,
        repeats=repeats,
        burst_s=burst,
        drift=drift,
        stalls=_spans("--stall", stall),
        unplugs=_spans("--unplug", unplug),
        resets_s=tuple(reset or ()),
        mtu=mtu,
        seed=seed,
    )
    if recording is None and (leads or rate):
        raise FecgError("--leads and --rate describe a recording. Name one, or leave them out.")
    source = open_recording(recording, leads=leads, rate_hz=rate) if recording else Wearer(DEMO)
    virtual = VirtualBoard(source, board, ble=ble, faults=faults, speed=speed, loop=loop, link=link)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), virtual:
        print(virtual.port, flush=True)
        played = f"{source.name} ({', '.join(virtual.info.labels)})"
        print(f"Playing {played} as a {virtual.profile.name} board. To watch it:", file=sys.stderr)
        print(f"  {virtual.monitor_command}", file=sys.stderr)
        virtual.wait()


def _spans(option: str, texts: list[str] | None) -> tuple[tuple[float, float], ...]:
    try:
        return tuple((float(at), float(seconds)) for at, seconds in (text.split(":") for text in texts or ()))
    except ValueError:
        raise FecgError(f"{option} takes a start and a length in seconds, such as 20:5.") from None
