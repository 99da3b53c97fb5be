"""The tables that `python -m compress` prints."""

from rich import box
from rich.console import Group
from rich.table import Table

from compress.gate.signals import NO_FETUS
from compress.pipeline import Compressed


def report(outcome: Compressed) -> Group:
    return Group(_sizes(outcome), _scores(outcome))


def _table(texts: tuple[str, ...], numbers: tuple[str, ...], caption: str) -> Table:
    table = Table(
        *texts,
        box=box.SIMPLE_HEAD,
        caption=caption,
        caption_justify="left",
        collapse_padding=True,
        pad_edge=False,
    )
    for heading in numbers:
        table.add_column(heading, justify="right")
    return table


def _sizes(outcome: Compressed) -> Table:
    shared = outcome.files[0].figures
    parameters = f"{shared['parameters']:,} parameters"
    if shared["unpruned_parameters"]:
        parameters += f" ({shared['unpruned_parameters']:,} before pruning)"
    table = _table(
        ("model", "quantizer"),
        ("kB", "integer\noperators", "ms per\n4 s"),
        f"{parameters}, {shared['multiply_adds'] / 1e6:.1f} M multiply-adds per 4 s.\n"
        "Times are one thread's on this machine.",
    )
    for made in outcome.files:
        figures = made.figures
        floating = f"{figures['float_bytes'] / 1000:.0f}", "0%", f"{figures['float_ms']:.2f}"
        table.add_row(f"float {made.name.rpartition('.')[2]}", "", *floating, style="dim")
        table.add_row(
            made.name,
            figures["quantizer"],
            f"{len(made.content) / 1000:.0f}",
            f"{figures['integer_share']:.0%}",
            f"{figures['int8_ms']:.2f}",
        )
    return table


def _scores(outcome: Compressed) -> Table:
    table = _table(("signals", "model"), ("F1", "shown", "wrong"), "Shown and wrong are shares of the time.")
    cards = {"as given": outcome.source} | {
        f"int8 {made.name.rpartition('.')[2]}": made.card for made in outcome.files
    }
    for signals in outcome.source:
        for model, card in cards.items():
            scores, given = card[signals], card is outcome.source
            table.add_row(
                signals if given else "",
                model,
                "" if signals == NO_FETUS else f"{scores.f1:.1f}",
                f"{scores.shown:.1f}%",
                f"{scores.wrong_of_time:.1f}%",
                style="dim" if given else None,
            )
    return table
