"""Whether ten times the length cost ten times the time, no more memory and no accuracy."""

from hil_tests.soak.measure import Part, Soak
from hil_tests.verdict.check import Check
from hil_tests.verdict.markdown import checks_table, table

MOST_SLOWDOWN = 1.25  # leaves room for the noise in CPU time; a cost that grows with the run gives far more
MOST_GROWTH_MB = 20.0
MOST_DRIFT_MS = 2.0  # one sample; the point found on a QRS moves by half that as the lead weights adapt
MOST_F1_LOST = 1.0  # each tenth loses other packets
MOST_WRONG_PERCENT = 0.5
LEAST_SHOWN_PERCENT = 50.0  # a rate that is never shown is never wrong
MOST_FILES_GAINED = 2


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
