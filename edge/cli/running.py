"""How every command of the project starts and fails: a short reason on stderr, never a traceback."""

from typing import Any

import typer

from edge.cli.help import Command, CommandGroup
from edge.cli.process import short_errors


class _App(typer.Typer):
    def command(self, *names: Any, **options: Any) -> Any:
        options.setdefault("cls", Command)
        return super().command(*names, **options)


def new_app(description: str) -> typer.Typer:
    return _App(
        cls=CommandGroup,
        help=description,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )


def run(app: typer.Typer, name: str, obj: object = None) -> None:
    """Commands find `obj` in their context."""
    with short_errors():
        app(prog_name=name, obj=obj)
