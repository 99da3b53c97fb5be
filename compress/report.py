"""The table that `python -m compress` prints."""

from rich import box
from rich.table import Table

from compress.pipeline import Compressed


def report(outcome: Compressed) -> Table:
    shared = outcome.files[0].figures
    parameters = f"{shared['parameters']:,} parameters"
    if shared["unpruned_parameters"]:
        parameters += f" ({shared['unpruned_parameters']:,} before pruning)"
    notes = [
        f"{parameters}, {shared['multiply_adds'] / 1e6:.1f} M multiply-adds per 4 s.",
        f"F1 is on {shared['scored_on']}; times are one thread's on this machine.",
    ]
    if shared["float_f1"] != outcome.reference_f1:
        notes.append(f"Before pruning, F1 was {outcome.reference_f1:.2f}.")
    table = Table(
        "model",
        "quantizer",
        box=box.SIMPLE_HEAD,
        caption="\n".join(notes),
        caption_justify="left",
        collapse_padding=True,
        pad_edge=False,
    )
    for heading in ("kB", "integer\noperators", "ms per\n4 s", "F1"):
        table.add_column(heading, justify="right")
    for made in outcome.files:
        figures = made.figures
        floating = (
            f"{figures['float_bytes'] / 1000:.0f}",
            "0%",
            f"{figures['float_ms']:.2f}",
            f"{figures['float_f1']:.2f}",
        )
        table.add_row(f"float {made.name.rpartition('.')[2]}", "", *floating, style="dim")
        table.add_row(
            made.name,
            figures["quantizer"],
            f"{len(made.content) / 1000:.0f}",
            f"{figures['integer_share']:.0%}",
            f"{figures['int8_ms']:.2f}",
            f"{figures['f1']:.2f}",
        )
    return table
