"""What an evaluation finds: rows of figures, the headline figures with their targets, and the worst cases."""

from dataclasses import dataclass, field

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from edge.scoring import RateScore
from firmware_bridge.blocks import Floats
from training.evaluation.scores import EngineOutput


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    least: float | None = None
    most: float | None = None
    """The target, as is `least`."""

    @property
    def met(self) -> bool:
        return (self.least is None or self.value >= self.least) and (
            self.most is None or self.value <= self.most
        )

    def __str__(self) -> str:
        bounds = (("at least", self.least), ("at most", self.most))
        target = " and ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)
        verdict = f"  ({target}: {'met' if self.met else 'MISSED'})" if target else ""
        return f"{self.name}: {self.value:.2f}{verdict}"


@dataclass(frozen=True)
class Case:
    """One run, kept so that it can be drawn."""

    name: str
    output: EngineOutput
    reference_s: Floats
    badness: float


@dataclass(frozen=True)
class Table:
    title: str
    columns: tuple[str, ...]
    rows: list[tuple[str | float, ...]]
    figures: list[Figure]
    cases: list[Case] = field(default_factory=list)

    def show(self, console: Console) -> None:
        table = RichTable(title=self.title, title_justify="left", box=box.SIMPLE_HEAD)
        for number, column in enumerate(self.columns):
            table.add_column(column, justify="right" if number else "left")
        for row in self.rows:
            table.add_row(*(cell if isinstance(cell, str) else f"{cell:.1f}" for cell in row))
        console.print(table)
        for figure in self.figures:
            console.print(f"  {figure}", style=None if figure.met else "bold red", highlight=False)
        console.print()


def pooled(scores: list[RateScore]) -> RateScore:
    return RateScore(
        sum(score.rows for score in scores),
        sum(score.shown for score in scores),
        sum(score.wrong for score in scores),
        np.concatenate([score.errors_bpm for score in scores]),
    )
