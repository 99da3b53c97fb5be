import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hil_tests.rig.reading import Reading
from hil_tests.rig.sensors import Climate
from hil_tests.rig.watch import Watched
from hil_tests.soak.measure import Part, Soak, tenths_of
from hil_tests.soak.verdict import check_soak, check_wearings, describe
from hil_tests.soak.wearings import Wearing, WearingsSoak
from tests.hil_tests.running import DESKTOP, failed, hil_tests

TRUE_S = np.arange(0.2, 1000, 0.43)
LAP = Part(60, 0.2, 80, 99, 0.5)


def soak(cpu_s=lambda t: 1 + t / 200, peak_mb=lambda t: 100, found_s=TRUE_S, **changed):
    """A thousand seconds, in which a daemon wears as the arguments say."""
    learnt, *steady = (
        Reading(t, at=0, cpu_s=cpu_s(t), peak_mb=peak_mb(t), open_files=9) for t in range(10, 1001)
    )
    tenths = tenths_of(Watched(Path(), 1, 0, learnt, steady, steady[-1], Climate()), found_s, TRUE_S, 1000)
    analyses = LAP, replace(LAP, signal_s=600, cpu_s=2)
    return replace(Soak(DESKTOP, "model", 5, Climate(), tenths, 0, 9, 9, 0, 90, 0, analyses), **changed)


@pytest.mark.parametrize(
    ("wear", "failures"),
    [
        ({}, []),
        ({"found_s": TRUE_S + 0.004}, []),
        ({"cpu_s": lambda t: t / 200 + (t / 600) ** 2}, ["CPU a second, long / short"]),
        ({"peak_mb": lambda t: 100 + t / 40}, ["memory gained, MB"]),
        ({"found_s": TRUE_S * (1 + 3e-6)}, ["drift of beat times, ms"]),
        ({"found_s": TRUE_S[(TRUE_S < 500) | (TRUE_S > 510)]}, ["F1 lost"]),
        ({"found_s": TRUE_S[TRUE_S < 500]}, ["parts in which no beat was right", "F1 lost"]),
        ({"files_gained": 9, "reconnections": 8}, ["open files gained", "reconnections"]),
        ({"rows_missing": 1, "wrong_percent": 1}, ["rows of rates missing", "shown rates wrong, %"]),
        ({"shown_percent": 0}, ["rate shown, % of the time"]),
        (
            {"analyses": (LAP, Part(600, 4, 110, 99, 0.5))},
            ["CPU a second, long / short", "memory gained, MB"],
        ),
    ],
)
def test_each_kind_of_wear_fails_its_own_check(wear, failures):
    checks = check_soak(worn := soak(**wear))
    assert failed(checks) == failures
    assert describe(worn, checks).count("FAIL") == len(failures)


def test_the_daemon_comes_through_ten_laps_of_link_faults(tmp_path):
    done = hil_tests("soak", "--hours", 0.1, cwd=tmp_path)
    assert "error" not in done.stderr, done.stderr
    stored = json.loads((tmp_path / "out/soak/soak.json").read_text())
    assert done.returncode == (not stored["passed"])
    assert stored["unplugs"] == 9 <= stored["reconnections"]
    assert min(part["f1"] for part in stored["tenths"] + stored["analyses"]) > 90
    # CPU times this short, and an F1 of eighty beats, are left to the full soak. So is the last of the drift:
    # in the first half-minute the lead weights are still settling, and the point found on a QRS with them.
    first, last = stored["tenths"][0], stored["tenths"][-1]
    assert abs(last["offset_ms"] - first["offset_ms"]) < 4
    failures = {check["name"] for check in stored["checks"] if check["outcome"] != "pass"}
    assert failures <= {"CPU a second, long / short", "F1 lost", "drift of beat times, ms"}, done.stdout
    assert {path.name for path in (tmp_path / "out/soak").iterdir()} == {"soak.json", "soak.md", "soak.xml"}


WORN = Wearing(635, True, 5, 30, 4, 99, 90, 0)


@pytest.mark.parametrize(
    ("run", "changed", "failures"),
    [
        ({}, {}, []),
        ({}, {"wearings": 3}, ["runs too many or too few"]),
        ({"late_s": 600, "complete": False}, {}, ["runs not complete", "idle time saved at an end, s"]),
        (
            {"early_s": -20, "reconnections": 3},
            {},
            ["wearing not saved at an end, s", "reconnections in a run"],
        ),
        ({}, {"peaks_mb": (100, 111), "open_files": (9, 12)}, ["memory gained, MB", "open files gained"]),
        (
            {"f1": 90, "shown_percent": 0, "wrong_percent": 1},
            {},
            ["lowest F1", "rate shown, %", "shown rates wrong, %"],
        ),
    ],
)
def test_each_fault_of_a_wearing_fails_its_own_check(run, changed, failures):
    sound = WearingsSoak(
        DESKTOP, "model", 3000, 30, 20, 2, 4, (WORN, replace(WORN, **run)), (100, 101), (9, 9)
    )
    assert failed(check_wearings(replace(sound, **changed))) == failures


def test_two_short_wearings_through_the_real_daemon_give_two_runs(tmp_path):
    done = hil_tests("soak", "--hours", 0.47, "--wearings", 2, cwd=tmp_path)
    assert done.returncode == 0 and "0.5 h of signal with 2 wearings gave 2 runs" in done.stdout, done.stderr
