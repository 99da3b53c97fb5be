"""Gives the engine pieces of a sensible size: small packets are joined, and long gaps crossed in steps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from edge.engine.conditioning.filtering import raw_span
from edge.engine.timing import STEP
from edge.results import RATE_HZ
from firmware_bridge.blocks import Block, StreamInfo

GAP_STEP_S = 10.0


@lru_cache(maxsize=1)  # a board asks each time that it wakes
def next_step_index(end_index: int, rate_hz: float) -> int:
    """How far beyond `end_index` a stream must get for the engine to take its next step."""
    start = max(0, int(end_index / rate_hz * RATE_HZ / STEP) - 1) * STEP
    while (needed := raw_span(start, start + STEP, rate_hz)[1]) <= end_index:
        start += STEP
    return needed


def join(blocks: Sequence[Block]) -> tuple[Block, ...]:
    """The same samples in as few blocks as the gaps allow."""
    groups: list[list[Block]] = []
    for block in blocks:
        if groups and groups[-1][-1].end_index == block.first_index:
            groups[-1].append(block)
        else:
            groups.append([block])
    return tuple(_concatenate(group) for group in groups)


def _concatenate(blocks: list[Block]) -> Block:
    first, last = blocks[0], blocks[-1]
    if first is last:
        return first
    lead_off = None
    if any(block.lead_off is not None for block in blocks):
        lead_off = np.concatenate(
            [
                np.zeros(block.samples.shape, bool) if block.lead_off is None else block.lead_off
                for block in blocks
            ]
        )
    samples = np.concatenate([block.samples for block in blocks])
    return replace(last, first_index=first.first_index, samples=samples, lead_off=lead_off)


def steps_through_gap(start_index: int, stop_index: int, info: StreamInfo) -> Iterator[Block]:
    """Single missing samples, which tell the engine that time has passed; the last ends at `stop_index`.

    Crossed in one push, a night's outage would come back as hundreds of megabytes of empty results.
    """
    ends = range(stop_index, start_index, -round(GAP_STEP_S * info.rate_hz))
    return (Block(end - 1, np.full((1, info.leads), np.nan)) for end in reversed(ends))


def cut(block: Block, start_index: int, stop_index: int) -> Block:
    """The part of a block between two of the stream's indices."""
    start = max(start_index - block.first_index, 0)
    rows = slice(start, max(stop_index - block.first_index, start))
    lead_off = None if block.lead_off is None else block.lead_off[rows]
    taken_at = block.taken_at if stop_index >= block.end_index else None
    first_index = block.first_index + start
    return Block(first_index, block.samples[rows], lead_off, block.link_up, block.battery_percent, taken_at)
