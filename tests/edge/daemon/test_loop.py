import errno
import os
import shutil
import threading
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.core.packets import join
from edge.daemon import loop
from edge.daemon.loop import Daemon
from edge.daemon.replay import Replay
from edge.results import Reason
from edge.runs import Event, EventKind, open_run
from edge.runs.writer import RunWriter
from edge.sinks.run_folder import RunFolderSink
from edge.sinks.sink import Status, Update
from firmware_bridge.blocks import Block
from firmware_bridge.recordings import open_recording
from tests.edge.daemon.rig import (
    INFO,
    RUN,
    STARTED,
    Belt,
    Clock,
    Collector,
    Steady,
    ramp,
    steady_second,
    wait_until,
)


class Bench:
    """A daemon on a pretended clock, with the status of every tick by the seconds since the start."""

    def __init__(self, *script, sinks=(), on_step=None, **options):
        self.clock, self.engine, self.ticks, self.wall_jump_s = Clock(), Steady(on_step), [], 0.0
        self.belt = Belt(self.clock, *script)
        self.daemon = Daemon(
            self.belt,
            self.engine,
            sinks,
            on_tick=lambda status: self.ticks.append((round(self.clock.now - 1000, 3), status)),
            clock=self.clock,
            wall_clock=lambda: STARTED.timestamp() + self.clock.now - 1000 + self.wall_jump_s,
            **options,
        )

    def run(self):
        self.daemon.run()
        return self

    def shown_at(self):
        return [at for at, status in self.ticks if status.fetal_bpm or status.maternal_bpm]


def test_a_run_reaches_the_sinks_and_the_disk_whole(tmp_path):
    sink = Collector()
    bench = Bench(("signal", 20), sinks=[sink], out=tmp_path).run()
    run = open_run(bench.daemon.folder)
    assert (run.complete, run.duration_s, run.started, sink.run.folder) == (True, 20, STARTED, run.folder)
    assert list(run.rates()) == [rate for update in sink.updates for rate in update.results.rates]
    assert len(list(run.rates())) == 80
    np.testing.assert_array_equal(open_recording(run.folder).read(), ramp(0, 10_000))
    assert bench.engine.pushes == 80  # of 400 packets
    assert (bench.ticks[-1][1].battery_percent, bench.ticks[-1][1].saving) == (80, True)
    assert sink.closed and bench.belt.closed and bench.daemon.saved_all
    assert sink.updates[-1].status.fetal_bpm is None


def test_a_rate_goes_within_two_seconds_of_silence_and_only_a_new_one_returns(tmp_path):
    bench = Bench(("signal", 10), ("silence", 2), ("signal", 6), out=tmp_path).run()
    assert 10 in bench.shown_at()
    # The engine trails by 2 s, so until 15 s all that it has to give is from before the link came back.
    assert [at for at in bench.shown_at() if 11.5 < at <= 15] == [15]
    assert dict(bench.ticks)[12].reason == Reason.LINK_LOST
    assert open_run(bench.daemon.folder).events() == [
        Event(10, EventKind.LINK_LOST),
        Event(12, EventKind.LINK_BACK),
    ]


def test_rows_go_on_through_an_outage_and_a_long_jump_is_crossed_in_small_steps():
    class Jumping(list):
        name, info, close = "belt", INFO, tuple

    sink = Collector()
    Bench(("signal", 5), ("silence", 20), sinks=[sink]).run()
    assert max(len(update.results.rates) for update in sink.updates) <= 8
    assert sum(len(update.results.rates) for update in sink.updates) == 100
    sink = Collector()
    Daemon(Jumping([Block(0, ramp(0, 500)), Block(499_500, ramp(0, 500))]), Steady(), [sink]).run()
    assert max(len(update.results.rates) for update in sink.updates) <= 40
    assert sum(len(update.results.rates) for update in sink.updates) == 4000


def test_a_gap_in_a_recording_is_no_lost_link(tmp_path, monkeypatch):
    monkeypatch.setattr(Belt, "info", replace(INFO, recorded=True))
    bench = Bench(("signal", 10), ("silence", 5), ("signal", 6), out=tmp_path).run()
    status, run = dict(bench.ticks)[14], open_run(bench.daemon.folder)
    assert (status.fetal_bpm, status.advice) == (None, Reason.MISSING_SAMPLES.advice)
    assert (run.events(), run.origin) == ([], "replay") and 21 in bench.shown_at()


def test_the_status_warns_of_a_disk_that_is_filling(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1e8))
    script = ("signal", 1), lambda: wait_until(lambda: "nearly full" in caplog.text), ("signal", 1)
    status = Bench(*script, out=tmp_path).run().daemon.status
    assert status.saving and "about 3 h" in status.disk_warning


def test_a_pause_between_bursts_does_not_withdraw_the_rate():
    bench = Bench(("signal", 10), ("silence", 1), ("signal", 3)).run()
    assert all(status.fetal_bpm for at, status in bench.ticks if at >= 3)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda block: Block(block.first_index, block.samples * np.nan),
        lambda block: Block(0, block.samples[:0], link_up=False),
    ],
)
def test_missing_samples_and_a_link_reported_down_count_as_silence(monkeypatch, spoil):
    healthy = Belt.__iter__
    monkeypatch.setattr(
        Belt, "__iter__", lambda belt: (b if b.first_index < 5000 else spoil(b) for b in healthy(belt))
    )
    assert 10 <= max(Bench(("signal", 20)).run().shown_at()) <= 11.5


def test_an_engine_slower_than_real_time_shows_no_old_rates():
    bench = Bench(("signal", 20), on_step=lambda: bench.clock.sleep(1.3))
    bench.run()
    behind = [status for _, status in bench.ticks if status.time_s > 12]
    assert bench.shown_at()
    assert {(status.fetal_bpm, status.advice) for status in behind} == {
        (None, "Catching up with the signal.")
    }


def test_signal_that_waited_while_the_process_was_held_up_is_not_shown_as_current():
    bench = Bench(("signal", 10), lambda: bench.clock.sleep(20), ("signal", 25))
    shown_s = [status.time_s for _, status in bench.run().ticks if status.fetal_bpm]
    assert not [time_s for time_s in shown_s if 10 < time_s < 28]
    assert max(shown_s) == 35


def test_the_rate_is_withdrawn_even_when_the_source_hangs():
    sink = Collector()

    def hang():
        wait_until(lambda: sink.updates and sink.updates[-1].status.time_s == 5)
        assert sink.updates[-1].status.fetal_bpm == 120
        bench.clock.sleep(2)
        wait_until(lambda: sink.updates[-1].status.fetal_bpm is None)

    bench = Bench(("signal", 5), hang, sinks=[sink])
    bench.run()


def test_a_stuck_sink_costs_no_samples_and_is_never_given_an_old_rate(tmp_path):
    freed = threading.Event()

    class Stuck(Collector):
        def write(self, update):
            super().write(update)
            freed.wait()

    sink = Stuck()
    bench = Bench(("signal", 100), freed.set, sinks=[sink], out=tmp_path).run()
    assert len(open_recording(bench.daemon.folder).read()) == 50_000
    assert len(sink.updates) <= loop.SINK_QUEUE + 3
    assert min(update.status.time_s for update in sink.updates[1:] if update.status.fetal_bpm) >= 98.5


def test_a_broken_sink_is_logged_once_and_stops_nothing(caplog):
    class Broken(Collector):
        def write(self, update):
            if not update.results.rates:
                raise RuntimeError("no ink")

    broken, sound = Broken(), Collector()
    Bench(("signal", 10), sinks=[broken, sound]).run()
    assert sum(len(update.results.rates) for update in sound.updates) == 40
    assert caplog.text.count("no ink") == 1
    assert broken.closed


def test_a_failing_source_leaves_its_signal_saved_and_everything_closed(tmp_path):
    def refuse():
        raise FecgError("wrong sample rate")

    sink = Collector()
    bench = Bench(("signal", 2.1), refuse, sinks=[sink], out=tmp_path)
    with pytest.raises(FecgError, match="wrong sample rate"):
        bench.run()
    assert open_recording(bench.daemon.folder).samples == 1050
    assert not list(open_run(bench.daemon.folder).rates())
    assert sink.closed and bench.belt.closed


@pytest.mark.parametrize(
    ("options", "samples", "ends_at"),
    [({"duration_s": 3.21}, 1605, 3.25), ({"duration_s": 8}, 2500, 8), ({"max_silence_s": 10}, 2500, 15)],
)
def test_a_run_ends_on_time_with_or_without_a_link(tmp_path, options, samples, ends_at):
    bench = Bench(("signal", 5), ("silence", 60), out=tmp_path, **options).run()
    assert open_recording(bench.daemon.folder).samples == samples
    assert bench.ticks[-1][0] == pytest.approx(ends_at, abs=0.5)


def test_a_movement_is_marked_at_its_moment_even_while_the_link_is_down(tmp_path):
    sink = Collector()
    script = ("signal", 3), ("silence", 4), lambda: sink.run.mark_movement("left\nside"), ("signal", 1)
    events = open_run(Bench(*script, sinks=[sink], out=tmp_path).run().daemon.folder).events()
    assert Event(7, EventKind.MOVEMENT, "left side") in events


@pytest.mark.parametrize("jump_s", [86_400 * 400, -3600])
def test_a_clock_that_jumps_changes_only_the_date_of_the_run(tmp_path, jump_s):
    bench = Bench(("signal", 5), lambda: setattr(bench, "wall_jump_s", jump_s), ("signal", 5), out=tmp_path)
    run = open_run(bench.run().daemon.folder)
    assert [rate.time_s for rate in run.rates()] == [row / 4 for row in range(40)]
    assert all(status.fetal_bpm for at, status in bench.ticks if at >= 3)
    assert [(event.kind, float(event.note)) for event in run.events()] == [(EventKind.CLOCK_SET, jump_s)]
    assert (run.started - STARTED).total_seconds() == jump_s


def test_runs_that_start_in_the_same_second_get_a_folder_each(tmp_path):
    assert len({Bench(("signal", 1), out=tmp_path).run().daemon.folder for _ in range(2)}) == 2


def test_every_file_that_grows_is_synced_at_least_once_a_second(tmp_path, monkeypatch):
    clock, synced = Clock(), {}
    sink = RunFolderSink(tmp_path, STARTED, clock)
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.__setitem__(os.fstat(file).st_ino, os.fstat(file).st_size)
    )
    sink.open(RUN)
    sizes = []
    for tick in range(20):
        clock.sleep(0.25)
        events = (Event(tick, EventKind.MOVEMENT),)
        sink.write(Update(Status(), steady_second(tick), events, (Block(500 * tick, ramp(0, 500)),)))
        files = [path.stat() for path in sink.folder.iterdir() if path.suffix in (".csv", ".dat", ".fqrs")]
        sizes.append({file.st_ino: file.st_size for file in files})
        assert len(files) == 8
        assert tick < 3 or all(synced.get(file, 0) >= size for file, size in sizes[-4].items())


def test_a_disk_that_is_full_from_the_start_does_not_stop_monitoring(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def make_room():
        monkeypatch.undo()

    monkeypatch.setattr(Path, "mkdir", full)
    script = (
        ("signal", 5),
        make_room,
        ("signal", 1),
        lambda: wait_until(lambda: bench.daemon.folder),
        ("signal", 1),
    )
    bench = Bench(*script, out=tmp_path)
    status = dict(bench.run().ticks)[5]
    assert (status.fetal_bpm, status.saving, status.save_error) == (120, False, "No space left on device")
    assert not bench.daemon.saved_all
    np.testing.assert_array_equal(open_recording(bench.daemon.folder).read()[2500:], ramp(2500, 1000))


def test_a_disk_that_stalls_is_reported_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "DISK_STALL_S", 0)
    stalled, freed = threading.Event(), threading.Event()
    monkeypatch.setattr(RunWriter, "sync", lambda _: (stalled.set(), freed.wait()))
    bench = Bench(
        ("signal", 2), lambda: wait_until(stalled.is_set), ("signal", 90), freed.set, out=tmp_path
    ).run()
    assert (bench.ticks[-1][1].fetal_bpm, bench.ticks[-1][1].save_error) == (120, "The disk does not answer")
    assert open_recording(bench.daemon.folder).samples == 46_000
    assert bench.daemon.saved_all


def test_a_folder_that_cannot_be_made_stops_the_run_from_starting(tmp_path):
    (tmp_path / "file").touch()
    bench = Bench(("signal", 1), out=tmp_path / "file" / "runs")
    with pytest.raises(FecgError, match="cannot save runs here"):
        bench.run()
    assert bench.belt.closed


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 5), st.booleans())))
def test_joining_packets_keeps_every_sample_its_time_and_its_lead_state(packets):
    def rows(blocks):
        return [
            (
                block.first_index + row,
                block.samples[row, 0],
                block.lead_off is not None and block.lead_off[row, 0],
            )
            for block in blocks
            for row in range(len(block.samples))
        ]

    blocks, index = [], 0
    for gap, count, off in packets:
        blocks.append(Block(index + gap, ramp(index, count), np.ones((count, 2), bool) if off else None))
        index = blocks[-1].end_index
    assert rows(join(blocks)) == rows(blocks)
    assert len(join(blocks)) == sum(1 for number, (gap, *_) in enumerate(packets) if gap or not number)


@pytest.mark.parametrize("speed", [1, 4])
def test_a_replay_keeps_time_and_is_silent_through_a_gap(speed):
    class Recording(list):
        name, info = "file", INFO

    clock = Clock()
    replay = Replay(
        Recording([Block(0, ramp(0, 2010)), Block(9000, ramp(9000, 500))]), speed, clock, clock.sleep
    )
    given_at = [(clock.now - 1000, block) for block in replay]
    assert all(
        at == pytest.approx(block.end_index / 500 / speed) for at, block in given_at if len(block.samples)
    )
    assert np.diff([at for at, _ in given_at]).max() <= 0.5
    assert sum(len(block.samples) for _, block in given_at) == 2510
