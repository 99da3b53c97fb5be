"""A run as EDF+ files: one of the raw leads, and one of all that was worked out from them."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from edge.dsp.arrays import runs
from edge.export.edf_writer import Annotation, EdfChannel, write_edf
from edge.export.signals import Waveforms, has_uterine, remarks, signals_of
from edge.export.sixteen_bits import HIGH_PASS_HZ, Extent, survey, usable, without_drift
from edge.measures import Measures
from edge.results import RATE_HZ, ROW_S, Beat
from edge.runs import EventKind, SavedRun
from edge.runs.outputs import whole_file
from firmware_bridge.blocks import Block, Floats
from firmware_bridge.recordings.raw_record import ascii_label

_ROWS_PER_S = round(1 / ROW_S)
# Steps of 0.01 bpm. No rate reads as 0, as it does from a cardiotocograph.
_RATE_CHANNELS = [
    EdfChannel(f"{heart} HR", "bpm", _ROWS_PER_S, 0, 655.35)
    for heart in ("fetal", "maternal", "second heart")
]
# The bottom of the range, which marks a missing sample, lies clear of the lowest activity, 0.
_UTERINE_CHANNEL = EdfChannel(
    "uterine activity", "relative", 1, -10, 100, "electrical activity, not pressure"
)


def export_edf(run: SavedRun, folder: Path) -> Iterator[Path]:
    """Yields each file once it is written."""
    all_signals = signals_of(run)
    marks = _marks(run)
    for signals in all_signals:
        path = folder / f"{run.name}-{signals.name}.edf"
        _write(path, run, signals, marks)
        yield path


def _write(path: Path, run: SavedRun, signals: Waveforms, marks: list[Annotation]) -> None:
    info, extent = signals.info, survey(signals)
    per_record = round(info.rate_hz)  # a fractional rate goes into the record's duration
    channels = [_channel(signals, extent, lead, per_record) for lead in range(info.leads)]
    blocks = usable(signals.blocks())
    if drifting := [lead for lead, channel in enumerate(channels) if channel.filter]:
        blocks = without_drift(blocks, info.rate_hz, drifting)
    records = _records(blocks, per_record, info.leads)
    if signals.name == "fetal":
        hearts = 3 if run.summary()["second_heart"] else 2
        channels += _RATE_CHANNELS[:hearts]
        rates = _records(_rate_blocks(run, hearts), _ROWS_PER_S, hearts)
        records = ([*waves, *bpm] for waves, bpm in zip(records, rates, strict=True))
        if has_uterine(run):
            channels.append(_UTERINE_CHANNEL)
            seconds = (Block(round(row.time_s), np.array([[row.activity]], float)) for row in run.uterine())
            records = ([*rest, *one] for rest, one in zip(records, _records(seconds, 1, 1), strict=True))
        marks = [*marks, *_unheard(signals)]
    marks = sorted(
        [*marks, *(Annotation(start_s, length_s, "no signal") for start_s, length_s in extent.gaps_s)]
    )

    def annotations() -> Iterator[Annotation]:
        beats = [_beats(run.beats(), heart, heart) for heart in ("fetal", "maternal")]
        return heapq.merge(*beats, _beats(run.second_beats(), "fetal", "second heart"), marks)

    with whole_file(path) as file:
        count = math.ceil(signals.samples / per_record)
        write_edf(file, channels, per_record / info.rate_hz, count, records, annotations, run.started)


def _channel(signals: Waveforms, extent: Extent, lead: int, per_record: int) -> EdfChannel:
    low, high, filtered = float(extent.low[lead]), float(extent.high[lead]), ""
    # The fetal ECG is smooth between beats, so the lead that it came from sets its resolution.
    widest = float(extent.widest[lead] if signals.name == "raw" else extent.widest.max())
    if high - low > widest:
        low, high = -widest / 2, widest / 2
        filtered = f"HP:{HIGH_PASS_HZ}Hz" if signals.name == "raw" else ""
    # Room for the mark of a missing sample, and for the header's rounding to eight characters.
    margin = max(0.002 * (high - low), 1e-5 * max(abs(low), abs(high), 1))
    label = ascii_label(signals.info.labels[lead], otherwise=f"lead {lead + 1}")
    return EdfChannel(label, signals.info.unit, per_record, low - margin, high + margin, filtered)


def _records(blocks: Iterable[Block], size: int, leads: int) -> Iterator[list[Floats]]:
    """Consecutive stretches of `size` samples, a lead at a time, for ever: NaN wherever no block reaches."""
    remaining = iter(blocks)
    block = next(remaining, None)
    for start in itertools.count(0, size):
        record = np.full((size, leads), np.nan)
        while block is not None and block.first_index < start + size:
            first, last = max(start, block.first_index), min(start + size, block.end_index)
            if first < last:
                record[first - start : last - start] = block.samples[first - block.first_index :][
                    : last - first
                ]
            if block.end_index > start + size:
                break
            block = next(remaining, None)
        yield list(record.T)


def _rate_blocks(run: SavedRun, hearts: int) -> Iterator[Block]:
    for rate in run.rates():
        row = [rate.fetal_bpm, rate.maternal_bpm, rate.second_bpm]
        yield Block(round(rate.time_s / ROW_S), np.array([row[:hearts]], float))


def _beats(beats: Iterable[Beat], heart: str, name: str) -> Iterator[Annotation]:
    return (Annotation(b.time_s, 0, f"{name} beat") for b in beats if b.heart == heart and b.reliable)


def _marks(run: SavedRun) -> list[Annotation]:
    marks = list(_episodes(run.measurer().measures(), ""))
    if run.summary()["second_heart"]:
        marks += _episodes(run.measurer(second=True).measures(), "second heart: ")
    marks += [
        Annotation(one.start_s, one.stop_s - one.start_s, "likely contraction") for one in run.contractions()
    ]
    for average in run.morphology():
        intervals = (("PR", average.pr.ms), ("QRS", average.qrs.ms), ("QT", average.qt.ms))
        length_s = average.stop_s - average.start_s
        marks += [
            Annotation(average.start_s, length_s, f"{name} {ms:.0f} ms") for name, ms in intervals if ms
        ]
    events = [(e.time_s, 0.0, e.kind, e.note) for e in run.events() if e.kind != EventKind.CONTRACTION]
    for time_s, length_s, kind, note in (*remarks(run), *events):
        marks.append(Annotation(time_s, length_s, kind.replace("_", " ") + f": {note}" * bool(note)))
    return marks


def _episodes(measures: Measures, whose: str) -> Iterator[Annotation]:
    for kind, episodes in (
        ("acceleration", measures.accelerations),
        ("deceleration", measures.decelerations),
    ):
        for episode in episodes or ():
            texts = [kind] + ["prolonged"] * episode.prolonged + ["still going at the end"] * episode.ongoing
            yield from (Annotation(episode.start_s, episode.duration_s, whose + text) for text in texts)
    for dip in measures.unseen_dips:
        yield Annotation(dip.start_s, dip.duration_s, f"{whose}lowest point not seen")


def _unheard(extracted: Waveforms) -> list[Annotation]:
    """Where there is a signal but no fetal ECG. Viewers draw missing samples as a line, so say why."""
    spans: list[list[int]] = []
    for block in extracted.blocks():
        for start, stop in runs(block.missing[:, 0] & ~block.missing[:, 1]):
            if spans and spans[-1][1] == block.first_index + start:
                spans[-1][1] = block.first_index + stop
            else:
                spans.append([block.first_index + start, block.first_index + stop])
    return [Annotation(start / RATE_HZ, (stop - start) / RATE_HZ, "no fetus heard") for start, stop in spans]
