import os
import shutil
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest

from edge.runs.writer import RunWriter
from edge.sinks.disk_watch import DiskWatch
from edge.sinks.sink import Status, Update
from tests.edge.daemon.rig import INFO, RUN, STARTED

MB = 10**6


@pytest.fixture(autouse=True)
def disk(monkeypatch):
    usage = SimpleNamespace(free=100e9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    return usage


def save(folder, day, finished=True):
    """A run of a megabyte. With no day it is an analysed recording."""
    started = None if day is None else STARTED + timedelta(days=day)
    writer = RunWriter(folder, source="belt", model="m", info=INFO, started=started)
    writer.close() if finished else writer.abandon()
    (folder / "report.pdf").write_bytes(bytes(MB))
    return folder


def left(root):
    return "".join(sorted(path.name for path in root.iterdir()))


def test_by_default_nothing_is_removed_even_from_a_full_disk(tmp_path, disk):
    disk.free = 0
    save(tmp_path / "a", 1), save(tmp_path / "b", 2)
    (watch := DiskWatch(tmp_path)).check()
    assert left(tmp_path) == "ab" and "less than an hour" in watch.warning


def test_the_oldest_runs_go_first_and_no_more_than_needed(tmp_path):
    for name, day in zip("abcd", (3, 1, 4, 2), strict=True):
        save(tmp_path / name, day)
    (watch := DiskWatch(tmp_path, 2.5 * MB)).check()
    assert (left(tmp_path), watch.warning) == ("ac", None)


def test_only_finished_monitored_runs_are_ever_removed(tmp_path):
    root = tmp_path / "runs"
    own = save(root / "a", 0)  # dated by a clock that was not yet set
    save(root / "b", 1, finished=False)  # another monitor's
    os.utime(save(root / "c", 2, finished=False) / "rates.csv", (0, 0))  # cut off long ago
    save(root / "d", None)
    (root / "e").mkdir()
    (root / "f").symlink_to(elsewhere := save(tmp_path / "elsewhere", 3))
    (save(root / "g", 4) / "link").symlink_to(elsewhere)
    save(root / "h", 5)
    watch = DiskWatch(root, 1)
    watch.open(replace(RUN, folder=own))
    watch.write(Update(Status()))
    assert left(root) == "abdefh" and (elsewhere / "report.pdf").exists()
    assert "none can be removed" in watch.warning


def test_the_warning_comes_a_day_ahead_is_logged_once_and_goes_when_there_is_room(tmp_path, disk, caplog):
    watch, warnings = DiskWatch(tmp_path / "not yet"), []
    watch.open(RUN)  # 33 MB an hour
    for minute, disk.free in enumerate((900e6, 700e6, 600e6, 2e9)):
        watch.write(Update(Status(60 * minute)))
        warnings.append(watch.warning)
    assert warnings[0] is warnings[3] is None and "about 21 h" in warnings[1] and "18 h" in warnings[2]
    assert caplog.text.count("nearly full") == 1
