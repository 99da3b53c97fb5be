"""Whether a longer soak cost no more memory, accuracy or time a second, and each wearing got one run."""

from hil_tests.soak.measure import Part, Soak
from hil_tests.soak.wearings import WearingsSoak
from hil_tests.verdict.check import Check
from hil_tests.verdict.markdown import checks_table, table

MOST_SLOWDOWN = 1.25  # leaves room for the noise in CPU time; a cost that grows with the run gives far more
MOST_GROWTH_MB = 20.0
MOST_DRIFT_MS = 2.0  # one sample; the point found on a QRS moves by half that as the lead weights adapt
MOST_F1_LOST = 1.0  # each tenth loses other packets
MOST_WRONG_PERCENT = 0.5
LEAST_SHOWN_PERCENT = 50.0  # a rate that is never shown is never wrong
MOST_MARKS = 0.1
MOST_FILES_GAINED = 2
MOST_GROWTH_OVER_RUNS_MB = 10.0  # nothing of a closed run is kept
MOST_MISSED_S, MOST_IDLE_S = 15.0, 45.0  # at each end of a wearing; the cable is out for 6 s of the first
LEAST_F1 = 95.0


def check_soak(soak: Soak) -> list[Check]:
    first, last = soak.tenths[0], soak.tenths[-1]
    signal_s, cpu_s = sum(part.signal_s for part in soak.tenths), sum(part.cpu_s for part in soak.tenths)
    whole = Part(signal_s, cpu_s, last.peak_mb, min(part.f1 for part in soak.tenths), last.offset_ms)
    return [
        *_ten_times("daemon", first, whole),
        Check("daemon", "open files gained", soak.files_gained, MOST_FILES_GAINED),
        Check("daemon", "reconnections", soak.reconnections, soak.unplugs, "at least"),
        Check("daemon", "rows of rates missing", soak.rows_missing, 0),
        Check("daemon", "rate shown, % of the time", soak.shown_percent, LEAST_SHOWN_PERCENT, "at least"),
        Check("daemon", "shown rates wrong, %", soak.wrong_percent, MOST_WRONG_PERCENT),
        Check("daemon", "false irregular marks an hour", soak.irregular_marks * 3600 / signal_s, MOST_MARKS),
        *_ten_times("analyze", *soak.analyses),
    ]


def describe(soak: Soak, checks: list[Check]) -> str:
    signal_s = sum(part.signal_s for part in soak.tenths)
    parts = {"daemon, first tenth": soak.tenths[0], "daemon, last tenth": soak.tenths[-1]}
    parts |= dict(zip(("analyze, one lap", "analyze, ten laps"), soak.analyses, strict=True))
    rows = [
        (name, part.signal_s, 1000 * _pace(part), part.peak_mb, f"{part.f1:.1f}", part.offset_ms)
        for name, part in parts.items()
    ]
    return "\n\n".join(
        [
            f"{soak.machine}\n{soak.model}: {signal_s / 3600:.1f} h of signal in {soak.wall_s / 60:.1f} min. "
            f"Temperature: {soak.climate}.",
            table(("Run", "Signal, s", "CPU ms a second", "Peak MB", "F1", "Beat offset, ms"), rows),
            checks_table(checks),
        ]
    )


def check_wearings(soak: WearingsSoak) -> list[Check]:
    runs, name = soak.runs, "wearings"
    margins_s = [margin_s for run in runs for margin_s in (run.early_s, run.late_s)]
    reconnections = min(run.reconnections for run in runs)
    return [
        Check(name, "runs too many or too few", abs(len(runs) - soak.wearings), 0),
        Check(name, "runs not complete", sum(not run.complete for run in runs), 0),
        Check(name, "wearing not saved at an end, s", max(0.0, -min(margins_s)), MOST_MISSED_S),
        Check(name, "idle time saved at an end, s", max(margins_s), MOST_IDLE_S),
        Check(name, "memory gained, MB", soak.peaks_mb[-1] - soak.peaks_mb[0], MOST_GROWTH_OVER_RUNS_MB),
        Check(name, "open files gained", soak.open_files[-1] - soak.open_files[0], MOST_FILES_GAINED),
        Check(name, "reconnections in a run", reconnections, soak.unplugs_each, "at least"),
        Check(name, "lowest F1", min(run.f1 for run in runs), LEAST_F1, "at least"),
        Check(name, "rate shown, %", min(run.shown_percent for run in runs), LEAST_SHOWN_PERCENT, "at least"),
        Check(name, "shown rates wrong, %", max(run.wrong_percent for run in runs), MOST_WRONG_PERCENT),
    ]


def describe_wearings(soak: WearingsSoak, checks: list[Check]) -> str:
    peaks = ", ".join(f"{peak_mb:.0f}" for peak_mb in soak.peaks_mb)
    return (
        f"{soak.machine}\n{soak.model}: {soak.signal_s / 3600:.1f} h of signal with {soak.wearings} wearings "
        f"gave {len(soak.runs)} runs, in {soak.wall_s / 60:.1f} min ({soak.cpu_s / 60:.1f} min of the "
        f"daemon's CPU). Peak MB after each run: {peaks}.\n\n{checks_table(checks)}"
    )


def _pace(part: Part) -> float:
    return part.cpu_s / part.signal_s if part.signal_s else 0.0


def _ten_times(subject: str, short: Part, long: Part) -> list[Check]:
    if short.offset_ms is None or long.offset_ms is None:
        drift = Check(subject, "parts in which no beat was right", 1, 0)
    else:
        drift = Check(
            subject, "drift of beat times, ms", abs(long.offset_ms - short.offset_ms), MOST_DRIFT_MS
        )
    slowdown = _pace(long) / _pace(short) if _pace(short) else None
    return [
        Check(
            subject,
            "CPU a second, long / short",
            slowdown,
            MOST_SLOWDOWN,
            note="" if slowdown else "too short",
        ),
        Check(subject, "memory gained, MB", long.peak_mb - short.peak_mb, MOST_GROWTH_MB),
        drift,
        Check(subject, "F1 lost", short.f1 - long.f1, MOST_F1_LOST),
    ]
