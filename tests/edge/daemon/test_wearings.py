"""Runs that start and end with a heart. The engine is scripted: it hears whatever rate the samples hold."""

import gc
import math
from datetime import datetime

import numpy as np
import pytest

from boards.errors import FecgError
from edge import Engine
from edge.daemon import wearings as module
from edge.daemon.replay import Replay
from edge.daemon.settings import MonitorSettings
from edge.daemon.wearings import WearingHooks, Wearings
from edge.results import Rate, Reason, Results
from edge.runs import list_runs
from edge.runs.participant import Participant
from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.recordings import open_recording
from firmware_bridge.simulation import Scenario, Wearer
from hil_tests.virtual import VirtualBoard
from tests.edge.daemon.rig import Collector, wait_until

HZ = 200
OFF, FLAGGED, AWAY = 0, -1, None


class Board:
    """Its script is (what, seconds) and functions to call. `what` is the mother's rate, or how it is idle."""

    name, info = "ble:belt", StreamInfo(HZ, ("a",))

    def __init__(self, *script, sleeps=False):
        self.script, self.sleeps, self.address = script, sleeps, "ble:02:00:00:00:00:01"
        self.played_s, self.closed = 0, False

    def __iter__(self):
        for step in self.script:
            if callable(step):
                step()
                continue
            what, seconds = step
            for _ in range(seconds):
                index, self.played_s = HZ * self.played_s, self.played_s + 1
                if what is AWAY:
                    yield Block(index + HZ, np.empty((0, 1)), link_up=False)
                else:
                    yield Block(index, np.full((HZ, 1), float(what)), np.full((HZ, 1), what == FLAGGED))

    def close(self):
        self.closed = True


class Literal:
    model_name = "literal"

    def __init__(self, _info):
        self.rows = 0

    def push(self, block):
        bpm = block.samples[-1, 0] if block.samples[-1, 0] > 0 else None
        rows, self.rows = range(self.rows, 4 * block.end_index // HZ), 4 * block.end_index // HZ
        return Results(rates=tuple(Rate(row / 4, None, bpm, 0.0, Reason.NO_FETAL_SIGNAL) for row in rows))

    def flush(self):
        return Results()


@pytest.fixture
def sink():
    return Collector()


@pytest.fixture
def monitor(tmp_path, sink):
    """Plays the boards, one for each connection, and gives the runs, oldest first."""

    def play(*boards, duration_s=math.inf, **settings):
        waiting, folders = list(boards), []

        def connect(address):
            play.addresses.append(address)
            return waiting.pop(0)

        host = WearingHooks(
            connect, Literal, play.statuses.append, lambda daemon: folders.append(daemon.folder)
        )
        settings = MonitorSettings(**{"out": tmp_path, "idle_minutes": 1} | settings)
        play.wearings = Wearings(host, [sink], settings, duration_s)
        play.wearings.run()
        runs = {run.folder: run for run in list_runs(tmp_path)}
        assert set(runs) == set(folders) and not sink.closed
        return [runs[folder] for folder in folders]

    play.addresses, play.statuses = [], []
    return play


def seconds_of(run):
    """How much of a run's raw signal has each value."""
    raw = open_recording(run.folder).read()
    values, counts = np.unique(raw[np.isfinite(raw)].round(), return_counts=True)
    return dict(zip(values.tolist(), (counts / HZ).tolist(), strict=True))


@pytest.mark.parametrize("idle", [OFF, FLAGGED, AWAY])
def test_ten_minutes_without_a_heart_end_a_run_and_the_next_wearer_gets_her_own(monitor, idle):
    board = Board((70, 50), (idle, 620), (90, 40))
    first, second = monitor(board, idle_minutes=MonitorSettings().idle_minutes)
    assert (first.complete, first.duration_s, second.complete, second.duration_s) == (True, 80, True, 45)
    assert (seconds_of(first)[70], seconds_of(second)[90]) == (50, 40)
    assert 90 not in seconds_of(first) and 70 not in seconds_of(second)
    assert next(second.rates()).time_s == 0 and board.closed


def test_a_shorter_pause_ends_nothing_and_nor_does_a_fetus_that_is_never_heard(monitor):
    (run,) = monitor(Board((70, 20), (OFF, 580), (70, 700)), idle_minutes=10)
    assert seconds_of(run) == {70: 720, OFF: 580}


def test_the_service_saves_nothing_until_a_heart_is_heard_and_then_misses_none_of_it(monitor):
    (run,) = monitor(Board((OFF, 200), (70, 30)), unattended=True)
    assert seconds_of(run) == {OFF: 5, 70: 30}
    assert (datetime.now().astimezone() - run.started).total_seconds() > 14  # dated by its first sample
    assert {status.waiting for status in monitor.statuses} == {module.WAITING, ""}
    # The first 15 s are the past by the time the run starts, so their rates are not shown as current.
    assert min(status.time_s for status in monitor.statuses if status.maternal_bpm) >= 13


def test_a_run_started_on_a_bench_without_any_heart_is_kept_whole(monitor):
    assert [seconds_of(run) for run in monitor(Board((OFF, 200)))] == [{OFF: 61}]


@pytest.mark.parametrize(
    ("source", "settings"),
    [(lambda board: board, {"idle_minutes": 0}), (lambda board: Replay(board, math.inf), {})],
)
def test_a_replay_is_never_split_nor_a_board_when_the_settings_say_so(monitor, source, settings):
    (run,) = monitor(source(Board((70, 20), (OFF, 100), (90, 20))), **settings)
    assert run.duration_s == 140


def test_a_marked_movement_is_not_cut_off_with_the_idle_time(monitor, sink):
    (run,) = monitor(Board((70, 20), (OFF, 45), lambda: sink.run.mark_movement("kick"), (OFF, 60)))
    assert [event.note for event in run.events()] == ["kick"]


def test_the_duration_counts_all_signal(monitor):
    runs = monitor(Board((70, 20), (OFF, 100), (90, 100)), duration_s=150)
    assert seconds_of(runs[1])[90] == 30


def test_after_an_end_by_hand_the_same_wearer_gets_no_new_run_and_the_next_has_no_code(monitor, sink):
    def label():
        with pytest.raises(FecgError, match="week of pregnancy"):
            sink.run.set_participant("P1", 99)
        sink.run.set_participant("=P7", 36)
        sink.run.start_next()  # means nothing during a run
        sink.run.end()

    def told():
        wait_until(lambda: sink.updates[-1].status.advice == module.STILL_WORN)
        assert sink.updates[-1].status.maternal_bpm is None and not sink.updates[-1].results.rates

    first, second = monitor(Board((70, 20), label, (70, 100), told, (OFF, 40), (90, 20)))
    assert (first.participant, second.participant) == (Participant("=P7", 36), Participant())
    assert (seconds_of(first), seconds_of(second)) == ({70: 21}, {OFF: 5, 90: 20})


def test_a_new_run_can_be_started_by_hand_while_the_belt_is_still_worn(monitor, sink):
    script = (70, 20), lambda: sink.run.end(), (70, 10), lambda: sink.run.start_next(), (70, 10)
    assert [run.duration_s for run in monitor(Board(*script))] == [21, 9]


def test_the_engines_of_earlier_wearings_are_freed(monitor):
    def count():
        engines.append(sum(type(one) is Literal for one in gc.get_objects()))

    engines = []
    monitor(Board(*[(70, 20), count, (OFF, 70)] * 4))
    assert engines[-1] <= 2


def test_a_stop_while_waiting_starts_no_run(monitor):
    board = Board((70, 20), (OFF, 100), lambda: monitor.wearings.stop(), (90, 100))
    assert len(monitor(board)) == 1 and board.played_s == 121


def test_the_service_exits_after_a_long_silence(monitor, monkeypatch):
    monkeypatch.setattr(module, "MAX_SILENCE_S", 0)
    board = Board((70, 20), (AWAY, 100))
    assert len(monitor(board, unattended=True)) == 1 and board.played_s == 21


def test_a_board_without_a_switch_is_let_go_left_alone_and_found_again_by_its_address(monitor, monkeypatch):
    monkeypatch.setattr(module, "REST_S", 0.1)
    worn = Board((70, 20), (OFF, 1000), sleeps=True)
    still_awake = Board(lambda: let_go.append(worn.closed), (OFF, 1000), sleeps=True)
    let_go = []
    runs = monitor(worn, still_awake, Board((90, 20), sleeps=True))
    assert [seconds_of(run) for run in runs] == [{70: 20, OFF: 30}, {90: 20}]
    assert (worn.played_s, still_awake.played_s, let_go) == (80, 61, [True])
    assert monitor.addresses == [None, worn.address, worn.address]
    assert module.RESTING in {status.waiting for status in monitor.statuses}


def test_a_movesense_off_the_body_is_unsubscribed_and_disconnected_while_it_rests(tmp_path, program):
    """Through real bleak and the real engine."""
    program("dbus-daemon")
    silent = Scenario(duration_s=300, leads=1, fetal_bpm=None, maternal_uv=0)
    with VirtualBoard(Wearer(silent), "movesense", stepped=True) as board:

        def alive(status):
            if status.waiting == module.RESTING:
                board.sleep(0.1)
                resting.append((board.device.streaming, board.far_end.connected))
                wearings.stop()

        resting, host = [], WearingHooks(lambda _: board.open(), Engine, alive, lambda _: None)
        wearings = Wearings(host, [], MonitorSettings(out=tmp_path, unattended=True))
        wearings.run()
    assert resting == [(False, False)] and not list(tmp_path.iterdir())
