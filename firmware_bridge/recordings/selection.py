"""Which of a file's channels to read, and why each of the others is left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from boards.errors import FecgError
from firmware_bridge.blocks import MAX_STREAM_LEADS, SLOWEST_CLOCK_HZ
from firmware_bridge.recordings.contents import Channel, UnreadableError
from firmware_bridge.recordings.leads import Kind, LeadChoice, choose_leads, default_leads, kind_of, listing
from firmware_bridge.recordings.units import is_other_quantity


@dataclass(frozen=True)
class Selection:
    indices: list[int]
    left_out: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]


def select(channels: Sequence[Channel], leads: LeadChoice) -> Selection:
    name = str(leads).casefold()
    if name in {c.part.casefold() for c in channels if c.part} - {c.label.casefold() for c in channels}:
        channels = [c if c.part.casefold() == name else replace(c, doubt="not asked for") for c in channels]
        leads = None
    selection = _by_default(channels) if leads is None else _as_asked(channels, leads)
    if len(selection.indices) > MAX_STREAM_LEADS:
        raise UnreadableError(
            f"{len(selection.indices)} leads are over {MAX_STREAM_LEADS}; choose with --leads"
        )
    return selection


def kind_of_channel(channel: Channel) -> Kind:
    return Kind.OTHER if channel.doubt or is_other_quantity(channel.unit) else kind_of(channel.label)


def _as_asked(channels: Sequence[Channel], leads: LeadChoice) -> Selection:
    try:
        indices = choose_leads([channel.label for channel in channels], leads)
    except FecgError as error:
        raise UnreadableError(str(error)) from None
    chosen = [channels[index] for index in indices]
    for channel in chosen:
        if channel.fault:
            raise UnreadableError(f"{channel.label} is unusable ({channel.fault}); leave it out of --leads")
    if len({channel.rate_hz for channel in chosen}) > 1:
        rates = ", ".join(f"{channel.label} at {channel.rate_hz:g} Hz" for channel in chosen)
        raise UnreadableError(f"--leads mixes sample rates ({rates}); choose leads of one rate")
    left_out = tuple((c.label, "not asked for") for i, c in enumerate(channels) if i not in indices)
    return Selection(indices, left_out, ())


def _by_default(channels: Sequence[Channel]) -> Selection:
    kinds = [kind_of_channel(channel) for channel in channels]
    wanted = default_leads(kinds)
    if not wanted:
        found = listing([f"{c.label} ({c.doubt or kind})" for c, kind in zip(channels, kinds, strict=True)])
        raise UnreadableError(f"no abdominal lead among {found}; choose with --leads")
    sound = [index for index in wanted if not channels[index].fault]
    if not sound:
        raise UnreadableError(f"no usable lead: {channels[wanted[0]].label} has {channels[wanted[0]].fault}")

    votes = Counter(channels[index].rate_hz for index in sound)
    rate_hz = max(votes, key=lambda rate: ((rate or 0) >= SLOWEST_CLOCK_HZ, votes[rate], rate or 0))
    indices = [index for index in sound if channels[index].rate_hz == rate_hz]

    left_out, warnings = [], []
    for index, channel in enumerate(channels):
        if index not in wanted:
            left_out.append((channel.label, channel.doubt or str(kinds[index])))
        elif index not in indices:
            reason = channel.fault or f"another sample rate, {channel.rate_hz:g} Hz"
            left_out.append((channel.label, reason))
            warnings.append(f"{channel.label} is left out: it has {reason}")
    if kinds[indices[0]] == Kind.STANDARD:
        warnings.append("its labels are those of an ordinary ECG, not of abdominal leads")
    return Selection(indices, tuple(left_out), tuple(warnings))
