"""Challenge records through each board, its real link and the engine, against the same leads from the file.

A few records are played. With FECG_ALL_RECORDS=1 and `-s`, all are, and the figures are printed.
"""

import os
from functools import cache

import numpy as np
import pytest

from edge import Engine
from edge.daemon.loop import Daemon
from edge.models.registry import DEFAULT_MODEL, load_model
from edge.scoring import match_beats
from firmware_bridge.live import LiveSource
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from firmware_bridge.simulation import Scenario, Wearer
from tests.firmware_bridge.live.rig import BOARDS, stepped, until

ALL_RECORDS = bool(os.environ.get("FECG_ALL_RECORDS"))
PLAYED_S = 59.9  # a board keeps its last, incomplete packet
model = cache(lambda: load_model(DEFAULT_MODEL))


@pytest.fixture(scope="module")
def records(data, program):
    program("dbus-daemon")
    return sorted((data / "test/cinc2013").glob("*.hea"))[:: 1 if ALL_RECORDS else 9]


def f1(source, path):
    engine = Engine(source.info, model())
    results = [*map(engine.push, until(source, PLAYED_S)), engine.flush()]
    found_s = [beat.time_s for result in results for beat in result.beats if beat.heart == "fetal"]
    return match_beats(found_s, read_beats(find_beats(path), open_recording(path)), 60).f1


@cache
def from_file(path, leads):
    return f1(open_recording(path, leads), path)


def through(kind, path, leads, **faults):
    with stepped(kind, open_recording(path, leads), **faults) as board:
        return f1(board.open(), path)


def best_lead(path):
    return max("1234", key=lambda lead: from_file(path, lead))


@pytest.mark.parametrize("kind", [kind for kind in BOARDS if kind != "fecg-ble"])  # see test_sketches.py
def test_a_board_scores_within_half_a_point_of_the_file(records, kind):
    if kind not in ("cyton", "movesense") and not ALL_RECORDS:
        records = records[:2]  # these boards do not resample, so there is less to differ
    played = [(path, best_lead(path) if kind == "movesense" else None) for path in records]
    file_f1 = np.mean([from_file(path, leads) for path, leads in played])
    board_f1 = np.mean([through(kind, path, leads) for path, leads in played])
    print(f"\n{kind}: F1 {board_f1:.2f}, from the file {file_f1:.2f}, on {len(records)} records")
    assert file_f1 > 80, "two failures would agree too"
    assert board_f1 == pytest.approx(file_f1, abs=0.5)


@pytest.mark.parametrize("kind", ["fecg", "cyton"])
def test_four_leads_stay_above_97_when_one_packet_in_a_hundred_is_lost(records, kind):
    lossy_f1 = np.mean([through(kind, path, None, loss=0.01, seed=n) for n, path in enumerate(records)])
    print(f"\n{kind}, 1 % lost: F1 {lossy_f1:.2f}")
    assert lossy_f1 > 97


class OnBoardTime:
    """A source, and the board's time when its latest block was made: the daemon reads well behind."""

    def __init__(self, board, monkeypatch):
        self.now_s, self._made_s, put = 0.0, [], LiveSource._put

        def stamped(source, block):
            self._made_s.append((block, board.time_s))
            put(source, block)

        monkeypatch.setattr(LiveSource, "_put", stamped)
        self._source = board.open()
        self.name, self.info, self.close = self._source.name, self._source.info, self._source.close

    def __iter__(self):
        for block in self._source:
            if self._made_s and self._made_s[0][0] is block:
                self.now_s = self._made_s.pop(0)[1]
                yield block


@pytest.mark.parametrize(
    ("kind", "fault"), [*((kind, "unplugs") for kind in BOARDS), ("cyton", "stalls"), ("movesense", "stalls")]
)
def test_the_rate_is_withdrawn_within_3_s_and_back_within_10_s_of_the_link(kind, fault, monkeypatch, program):
    program("dbus-daemon")
    lost_s, back_s, shown = 15, 19, []  # just after an attempt to reconnect, which is the worst moment
    wearer = Wearer(Scenario(duration_s=40, leads=1, fetal_bpm=140), seed=0)
    with stepped(kind, wearer, **{fault: ((lost_s, back_s - lost_s),)}) as board:
        source = OnBoardTime(board, monkeypatch)

        def note(status):
            shown.append((source.now_s, status.fetal_bpm))

        Daemon(
            source, Engine(source.info, model()), duration_s=32, on_tick=note, clock=lambda: source.now_s
        ).run()
    assert [bpm for time_s, bpm in shown if time_s < lost_s][-1] == pytest.approx(140, abs=10)
    withdrawn_s = next(time_s for time_s, bpm in shown if time_s >= lost_s and bpm is None)
    returned_s = next(time_s for time_s, bpm in shown if time_s > withdrawn_s and bpm is not None)
    print(f"\n{kind}, {fault}: gone in {withdrawn_s - lost_s:.1f} s, back in {returned_s - back_s:.1f} s")
    assert withdrawn_s - lost_s < 3
    assert 0 < returned_s - back_s < 10
    assert all(bpm is None or abs(bpm - 140) < 10 for _, bpm in shown)
