"""How every command of the project starts and fails: a short reason on stderr, never a traceback."""

import sys
from typing import Any

import typer

from boards.errors import FecgError
from edge.cli.help import Command, Group


class _App(typer.Typer):
    def command(self, *names: Any, **options: Any) -> Any:
        options.setdefault("cls", Command)
        return super().command(*names, **options)


def new_app(description: str) -> typer.Typer:
    return _App(
        cls=Group,
        help=description,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )


def describe(error: FecgError | OSError) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def run(app: typer.Typer, name: str) -> None:
    try:
        app(prog_name=name)
    except (FecgError, OSError) as error:
        print(f"error: {describe(error)}", file=sys.stderr)
        sys.exit(1)
