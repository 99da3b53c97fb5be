"""`fecg boards`: the board profiles."""

import sys

import typer


def boards() -> None:
    """List the boards that `fecg monitor --board` knows."""
    from rich.console import Console
    from rich.table import Table

    from boards.profile import readable_profiles, user_folder

    profiles, errors = readable_profiles()
    table = Table("board", "link", "description", box=None, pad_edge=False)
    for profile in profiles:
        links = [name for name, settings in (("serial", profile.serial), ("BLE", profile.ble)) if settings]
        table.add_row(profile.name, ", ".join(links), profile.description)
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(table)
    print(f"\nTo add a board, put its profile in {user_folder()}.")
    print("Anything that touches the body must run from a battery, with no wire to mains-powered equipment.")
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    if errors:
        raise typer.Exit(1)
