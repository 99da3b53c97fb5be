"""Memory does not grow with a recording's length. The files are sparse, so they take no room on the disk."""

import subprocess
import sys

import edfio
import numpy as np
import pytest

from tests.firmware_bridge.recordings.files import signal_uv, write_wfdb

RATE_HZ, LEADS = 250, 8
READ = """
import re, sys
from firmware_bridge.recordings import open_recording
for path in sys.argv[1:]:
    samples = sum(len(block.samples) for block in open_recording(path, rate_hz=250))
    print(samples, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def grow(path, size):
    with path.open("r+b") as file:
        file.truncate(size)


def wfdb_record(folder, seconds):
    path = write_wfdb(folder, signal_uv(RATE_HZ, LEADS), record_line=f"rec {LEADS} {RATE_HZ}")
    grow(folder / "rec.dat", seconds * RATE_HZ * LEADS * 2)
    return path


def bdf_file(folder, seconds):
    edfio.Bdf([edfio.BdfSignal(lead, RATE_HZ) for lead in signal_uv(RATE_HZ, LEADS).T]).write(
        folder / "r.bdf"
    )
    grow(folder / "r.bdf", 256 * (LEADS + 1) + seconds * RATE_HZ * LEADS * 3)
    return folder / "r.bdf"


def npy_file(folder, seconds):
    np.lib.format.open_memmap(folder / "r.npy", "w+", np.int16, (seconds * RATE_HZ, LEADS))
    return folder / "r.npy"


def text_table(folder, seconds):
    second = [",".join(map(str, row)) for row in signal_uv(RATE_HZ, LEADS).tolist()]
    with (folder / "r.csv").open("w") as file:
        for start in range(seconds):
            file.writelines(f"{start}.{4 * n:03},{row}\n" for n, row in enumerate(second))
    return folder / "r.csv"


@pytest.mark.skipif(sys.platform != "linux", reason="reads its peak memory from /proc")
@pytest.mark.parametrize(
    ("make", "short_s", "long_s", "allowed_mb"),
    [
        (wfdb_record, 600, 86_400, 20),
        (bdf_file, 600, 86_400, 20),
        (npy_file, 600, 21_600, 5),
        (text_table, 200, 800, 5),  # holding it would take 11 MB; a day of text takes minutes to read
    ],
)
def test_a_long_recording_takes_the_memory_of_a_short_one(tmp_path, make, short_s, long_s, allowed_mb):
    paths = []
    for seconds in (short_s, long_s):
        (tmp_path / str(seconds)).mkdir()
        paths.append(make(tmp_path / str(seconds), seconds))
    output = subprocess.check_output([sys.executable, "-c", READ, *paths], text=True)
    _, short_kb, samples, long_kb = map(int, output.split())
    assert samples == long_s * RATE_HZ
    assert long_kb - short_kb < 1000 * allowed_mb
