"""The emulation itself takes minutes and the network, so it is `make aarch64` and no test."""

import subprocess
import sys
from dataclasses import replace

import pytest

from edge.results import Beat
from hil_tests.aarch64.__main__ import CHECKOUT, SETUP
from hil_tests.aarch64.beats import differences

BEATS = [Beat(1.0, "fetal", 0.9, True), Beat(1.2, "maternal", 0.9, True), Beat(1.4, "fetal", 0.9, True)]


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        (BEATS[2:], (0, 0)),
        ([replace(BEATS[2], time_s=1.4002)], (0, 0.2)),
        ([replace(BEATS[2], time_s=1.402)], (2, 0)),
        ([replace(BEATS[2], reliable=False)], (2, 0)),
        ([replace(BEATS[2], heart="maternal")], (2, 0)),
        ([], (1, 0)),
    ],
)
def test_beats_are_the_same_only_in_time_heart_and_reliability(last, expected):
    assert differences(BEATS, BEATS[:2] + last) == pytest.approx(expected)


def test_the_set_up_leaves_a_folder_of_other_files_alone(tmp_path, program):
    (tmp_path / "package").write_text("mine")
    done = subprocess.run(
        [program("bash"), SETUP, tmp_path, CHECKOUT, sys.executable], capture_output=True, check=False
    )
    assert done.returncode == 1 and b"holds other files" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["package"]
