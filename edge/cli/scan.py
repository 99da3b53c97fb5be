"""`fecg scan`: the serial ports and BLE devices in reach."""

import sys
from typing import Annotated

import typer


def scan(
    seconds: Annotated[
        float,
        typer.Option(min=0, max=600, help="How long to listen for BLE devices; 0 for serial ports only."),
    ] = 5.0,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Also ask the local network for its Lab Streaming Layer streams.")
    ] = False,
) -> None:
    """List serial ports and BLE devices, and name the likely board. Nothing is opened or connected."""
    from rich.console import Console
    from rich.table import Column, Table

    from boards.errors import FecgError
    from firmware_bridge.live.discovery import ble_devices, lsl_streams, serial_ports

    found = serial_ports()
    if not found:
        print("No serial ports.")
    if seconds:
        try:
            found += (devices := ble_devices(seconds))
            if not devices:
                print("No BLE devices. Switch the board on, and disconnect any phone from it.")
        except FecgError as error:
            print(f"BLE was not searched: {error}", file=sys.stderr)
    if lsl:
        found += (streams := lsl_streams())
        if not streams:
            print("No LSL streams. Start the sender, and check the firewalls of both computers.")
    if found:
        table = Table(Column("source", no_wrap=True), "likely board", "details", box=None, pad_edge=False)
        for one in found:
            table.add_row(one.source, one.board or "-", one.details)
        Console(markup=False, highlight=False, emoji=False).print(table)
        print("\nTo use one: fecg monitor SOURCE --board BOARD" + " (a stream needs no --board)" * lsl)
