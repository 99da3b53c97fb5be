"""`--help`, the docstrings and the manual agree with the code and with each other."""

import doctest
import inspect
import re
from importlib import import_module

import pytest
import typer
from typer.testing import CliRunner

import edge
from tests.edge.daemon.rig import REPOSITORY
from tests.release.test_commands import PROGRAMS

PAGES = {path: path.read_text() for path in (REPOSITORY / "README.md", *REPOSITORY.glob("docs/**/*.md"))}


def commands():
    """Each by how it is typed, with its program and the words that choose it."""
    for name, module in PROGRAMS.items():
        app, typed = import_module(module).app, name if name == "fecg" else f"python -m {name}"
        program = typer.main.get_command(app)
        yield typed, (app, [], program)
        for word, command in getattr(program, "commands", {}).items():
            yield f"{typed} {word}", (app, [word], command)


COMMANDS = dict(commands())


def flags(typed):
    return {flag for one in COMMANDS[typed][2].params for flag in one.opts if flag.startswith("--")}


def help_of(typed):
    app, words, _ = COMMANDS[typed]
    result = CliRunner().invoke(app, [*words, "--help"], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


@pytest.mark.parametrize("typed", COMMANDS)
def test_help_explains_every_option_and_shows_no_python(typed):
    text = help_of(typed)
    assert not re.findall(r"<[^>]*>|[{}]|\bNone\b|Path\(", text)
    assert flags(typed) <= set(re.findall(r"^  (--[\w-]+)", text, re.MULTILINE))
    assert not [one.name for one in COMMANDS[typed][2].params if one.opts[0][0] == "-" and not one.help]


@pytest.mark.parametrize("typed", [typed for typed in COMMANDS if typed.startswith("fecg ")])
def test_the_manual_has_every_command_and_option_of_fecg(typed):
    assert f"`{typed}" in PAGES[REPOSITORY / "docs" / "commands.md"]
    pages = " ".join(text for text in PAGES.values() if typed in text)
    assert flags(typed) <= set(re.findall(r"--[\w-]+", pages))


def test_every_command_line_in_the_manual_uses_options_that_exist():
    names = "|".join(map(re.escape, sorted(COMMANDS, key=len, reverse=True)))
    lines = [found for text in PAGES.values() for found in re.findall(rf"(?<!-u )({names})( [^`#\n]*)", text)]
    assert len(lines) > 30  # all but those of `journalctl -u fecg`
    for typed, rest in lines:
        assert set(re.findall(r" \[?(--[\w-]+)", rest)) <= flags(typed) | {"--help"}, typed + rest


@pytest.mark.parametrize("command", ["analyze", "score", "monitor"])
def test_the_tables_of_options_write_them_as_help_does(command):
    section = PAGES[REPOSITORY / "docs" / "commands.md"].split(f"\n## {command}\n")[1].split("\n## ")[0]
    options = re.findall(r"^\| `(--[^`]+)`", section, re.MULTILINE)
    text = help_of(f"fecg {command}")
    assert options and not [one for one in options if f"  {one.replace(chr(92), '')}  " not in text]


def test_the_library_page_has_every_public_name():
    page = PAGES[REPOSITORY / "docs" / "library.md"]
    assert not [name for name in edge.__all__ if not re.search(rf"`{name}\b", page)]


@pytest.mark.parametrize("name", [name for name in edge.__all__ if inspect.isfunction(getattr(edge, name))])
def test_a_public_function_documents_its_arguments_and_its_example_is_true(name):
    function = getattr(edge, name)
    assert all(argument in function.__doc__ for argument in inspect.signature(function).parameters)
    assert "Example" in function.__doc__
    if name != "open_recording":  # whose example needs a file
        (examples,) = doctest.DocTestFinder().find(function)
        assert doctest.DocTestRunner().run(examples) == (0, len(examples.examples))
