"""Which of a file's arrays or streams holds the leads. Labels decide, never size; failing that, the user."""

from collections.abc import Mapping
from dataclasses import replace

from firmware_bridge.recordings.contents import Channel, Contents, UnreadableError
from firmware_bridge.recordings.leads import Kind, LeadChoice, default_leads
from firmware_bridge.recordings.selection import kind_of_channel, select
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.signals import contents_of, head_and_columns


def open_part(grids: Mapping[str, Grid], given_hz: float | None, leads: LeadChoice) -> tuple[str, Contents]:
    """The part's name, and contents that list every part's channels, so that each keeps its number."""
    channels = [
        Channel(signal.label, signal.unit, None, 0, doubt=signal.doubt, part=name)
        for name, grid in grids.items()
        for signal in head_and_columns(grid)[1].signals
    ]
    if not channels:
        raise UnreadableError("it has no array of signal, only times or counters")
    kinds = [kind_of_channel(channel) for channel in channels]
    numbers: dict[str, list[int]] = {}
    for index in sorted(default_leads(kinds) if leads is None else select(channels, leads).indices):
        numbers.setdefault(channels[index].part, []).append(index + 1)
    if len(numbers) > 1:
        ways = ", ".join(f"{_span(own)} for {name}" for name, own in numbers.items())
        cause = f"any of {', '.join(numbers)} could be the leads" if leads is None else "--leads mixes them"
        raise UnreadableError(f"{cause}; give one's name to --leads, or choose with --leads: {ways}")

    name, parts = next(iter(numbers), channels[0].part), [channel.part for channel in channels]
    contents, first = contents_of(grids[name], given_hz), parts.index(name)
    listed = [
        replace(channel, doubt=channel.doubt or (f"in {channel.part}" if kind == Kind.UNKNOWN else str(kind)))
        for channel, kind in zip(channels, kinds, strict=True)
    ]
    listed[first : first + parts.count(name)] = [replace(channel, part=name) for channel in contents.channels]
    return name, replace(
        contents,
        channels=tuple(listed),
        blocks=lambda indices, skip: contents.blocks([index - first for index in indices], skip),
    )


def _span(numbers: list[int]) -> str:
    is_range = len(numbers) > 1 and numbers[-1] - numbers[0] == len(numbers) - 1
    return f"{numbers[0]}-{numbers[-1]}" if is_range else ",".join(map(str, numbers))
