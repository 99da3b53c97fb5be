"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer


def _option(*names: str, metavar: str, help: str) -> typer.models.OptionInfo:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


Recordings = Annotated[
    list[Path],
    typer.Argument(
        metavar="RECORDING...",
        readable=False,
        help="WFDB, EDF, XDF, table, .mat or other lab files, run folders, or folders of them.",
    ),
]
Jobs = Annotated[int, typer.Option(min=1, metavar="N", help="Recordings to analyse at once.")]
Resume = Annotated[
    bool, typer.Option("--resume", help="Keep what --out already holds for the same files and options.")
]
Leads = Annotated[
    str | None,
    _option(
        metavar="1,3",
        help="Signal columns counted from 1, their labels, or an XDF stream. Default: the abdominal leads.",
    ),
]
Rate = Annotated[
    float | None, _option("--rate", metavar="HZ", help="The sample rate. It wins over a recording's own.")
]
Unit = Annotated[
    str | None, _option(metavar="uV|mV|V|counts", help="A recording's unit, if it is unstated or wrong.")
]
Board = Annotated[str | None, _option(metavar="NAME", help="A profile from `fecg boards`, or your own file.")]
Scale = Annotated[
    float | None,
    _option("--uv-per-count", metavar="UV", help="Microvolts in one count, for a board that prints numbers."),
]
Model = Annotated[
    str | None, _option(metavar="NAME|FILE", help="A model from `fecg models`, or a .onnx or .tflite file.")
]
Backend = Annotated[str | None, _option(metavar="onnx|litert", help="What runs the model.")]
RunsFolder = Annotated[
    Path | None, _option("--out", metavar="DIR", help="Where the run's folder is made. Default: runs.")
]
Duration = Annotated[float | None, _option(metavar="SECONDS", help="Stop after this much signal.")]
Speed = Annotated[float, typer.Option(metavar="TIMES", help="How much faster than life to replay.")]
NoWeb = Annotated[bool, typer.Option("--no-web", help="Do not serve the live page.")]
Host = Annotated[
    str | None,
    _option(
        metavar="ADDRESS", help="Where the page listens. Default: this machine only; 0.0.0.0 for phones."
    ),
]
Port = Annotated[
    int | None, _option(metavar="NUMBER", help="The page's port. Default: 8765, or any free one.")
]
SettingsFile = Annotated[
    Path | None, _option("--settings", metavar="FILE", help="A TOML settings file. Options override it.")
]
