"""`--help` in the manual's notation. Typer's own shows Python's types, such as `<bool>`."""

import inspect
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperGroup

SUMMARY_LETTERS = 200  # more than any command's first sentence, so that none is cut


def _is_argument(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _placeholder(parameter: Any) -> str:
    """What stands for its value, such as `DIR` or `RECORDING...`."""
    if _is_argument(parameter):
        return str(parameter.metavar or parameter.name.upper()).strip("[].") + "..." * (parameter.nargs != 1)
    return str(parameter.metavar or parameter.opts[0].lstrip("-").upper())


def _entry(parameter: Any) -> tuple[str, str]:
    if _is_argument(parameter):
        name = _placeholder(parameter)
    else:
        name = ", ".join(parameter.opts + parameter.secondary_opts)
        name += "" if parameter.is_flag else f" {_placeholder(parameter)}"
    default = parameter.show_default if isinstance(parameter.show_default, str) else parameter.default
    sentences = [parameter.help or ""]
    if parameter.envvar:
        sentences.append(f"Also read from {parameter.envvar}.")
    if parameter.show_default and default is not None and default is not False:
        sentences.append(f"Default: {default:g}." if isinstance(default, float) else f"Default: {default}.")
    return name, " ".join(sentences).strip()


def _usage(command: Any) -> list[str]:
    arguments = filter(_is_argument, command.params)
    return [
        "[OPTIONS]",
        *(_placeholder(one) if one.required else f"[{_placeholder(one)}]" for one in arguments),
    ]


def _write_help(command: Any, context: Any, formatter: Any) -> None:
    command.format_usage(context, formatter)
    formatter.write_paragraph()
    formatter.write_text(inspect.cleandoc(command.help or ""))
    sections = defaultdict(list)
    for name, inner in getattr(command, "commands", {}).items():
        sections["Commands"].append((name, inner.get_short_help_str(SUMMARY_LETTERS)))
    for parameter in command.get_params(context):
        if not parameter.hidden:
            usual = "Arguments" if _is_argument(parameter) else "Options"
            sections[getattr(parameter, "rich_help_panel", None) or usual].append(_entry(parameter))
    for title, entries in sections.items():
        with formatter.section(title):
            formatter.write_dl(entries)


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return _usage(self)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, ctx, formatter)


class CommandGroup(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, ctx, formatter)
