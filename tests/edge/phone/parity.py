"""Runs a stream through the app's engine and through Python's, and compares what they give."""

import os
from dataclasses import asdict

import numpy as np

from edge import Engine
from edge.scoring import match_beats

FULL = bool(os.environ.get("FECG_FULL_PARITY"))
AGREE_S = 0.004
MIN_AGREEMENT = 99.0
MAX_F1_DIFFERENCE = 0.3
FOLLOWED_F1 = 70  # below this the beats are mostly noise, through which rounding picks another path


def run_both(port, info, blocks, with_traces=False):
    """What each push gave in the app, and in Python."""
    blocks, sent = list(blocks), []
    for block in blocks:
        off = np.zeros(block.samples.shape, bool) if block.lead_off is None else block.lead_off
        tables = block.samples.astype("<f8"), off
        sent.append((block.first_index, *([lead.tobytes() for lead in table.T] for table in tables)))
    about = {"rate_hz": info.rate_hz, "labels": info.labels, "unit": info.unit}
    port.begin("engine", info=about, blocks=sent, with_traces=with_traces)
    try:
        engine = Engine(info, backend="onnx")
        reference = [asdict(results) for results in (*map(engine.push, blocks), engine.flush())]
    finally:
        ours = port.answer()
    return ours, reference


def gathered(parts, name):
    return [item for part in parts for item in part[name]]


def column(parts, name, field):
    return np.hstack([item[field] for item in gathered(parts, name)])


def share_alike(pairs, name, field, **tolerance):
    """Of one field of one kind of result. With a tolerance they are numbers, and None is like None."""
    ours, theirs = (np.hstack([column(pair[side], name, field) for pair in pairs]) for side in (0, 1))
    if not tolerance:
        return np.mean(ours == theirs)
    return np.mean(np.isclose(ours.astype(float), theirs.astype(float), equal_nan=True, **tolerance))


def beats_s(parts, heart="fetal", reliable_only=True):
    beats = [beat for beat in gathered(parts, "beats") if beat["heart"] == heart]
    return np.array([beat["time_s"] for beat in beats if beat["reliable"] or not reliable_only])


def agreement(pairs, heart="fetal"):
    """The percentage of either side's reliable beats that the other has too, and how many there are."""
    agreeing = total = 0
    for pair in pairs:
        ours, theirs = (beats_s(parts, heart) for parts in pair)
        close = np.abs(ours[:, None] - theirs) <= AGREE_S
        agreeing += min(close.any(axis=0).sum(), close.any(axis=1).sum())
        total += max(len(ours), len(theirs))
    return 100 * agreeing / total, total


def check(name, cases):
    """`cases` are (both results, the reference beats, the duration). Returns the pairs of results."""
    pairs = [pair for pair, _, _ in cases]
    scores = [
        [match_beats(beats_s(parts, reliable_only=False), true_s, duration_s).f1 for parts in pair]
        for pair, true_s, duration_s in cases
    ]
    (ours, theirs), (percent, count) = np.mean(scores, axis=0), agreement(pairs)
    print(
        f"\n{name}, {len(cases)} cases: {percent:.2f} % of {count} reliable beats agree; "
        f"F1 {ours:.2f}, in Python {theirs:.2f}"
    )
    assert count > 20 * len(cases)
    assert percent >= MIN_AGREEMENT
    assert agreement(pairs, "maternal")[0] >= MIN_AGREEMENT
    followed = np.array([pair for pair in scores if max(pair) >= FOLLOWED_F1])
    assert len(followed) > len(scores) / 2
    assert abs(np.mean(followed[:, 0] - followed[:, 1])) <= MAX_F1_DIFFERENCE
    return pairs
