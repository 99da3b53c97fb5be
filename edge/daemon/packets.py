"""Joins a board's small packets, so that the engine and the sinks are called a few times a second."""

from collections.abc import Sequence

import numpy as np

from firmware_bridge.blocks import Block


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
    return Block(first.first_index, samples, lead_off, last.link_up, last.battery_percent)


def cut(block: Block, start_index: int, stop_index: int) -> Block:
    """The part of a block between two of the stream's indices."""
    start = max(start_index - block.first_index, 0)
    rows = slice(start, max(stop_index - block.first_index, start))
    lead_off = None if block.lead_off is None else block.lead_off[rows]
    return Block(
        block.first_index + start, block.samples[rows], lead_off, block.link_up, block.battery_percent
    )
