"""A run's outcome in words, for the terminal, the report and the viewer. It describes, and never diagnoses.

Everything here is made from a summary, as `SavedRun.summary` gives it.
"""

from collections.abc import Callable, Iterator
from typing import Any

from edge.measures.episodes import AT_BASELINE_BPM, MIN_CHANGE_BPM, MIN_DURATION_S, MIN_FALL_S, MIN_RISE_S
from edge.measures.outcome import HIGH_BPM, LOW_BPM, SUSTAINED_S
from edge.results import Reason

Figures = dict[str, Any]
Clock = Callable[[float], str]

SILENT_END_S = 15  # a shorter wait after the last rate is usual, as the belt is switched off
BRIEFLY_BPM = 10  # a rate this far under the lowest sustained one is told too, however brief
OFTEN_HIGH = 1 / 3  # of the time with a rate; accelerations alone are over 160 bpm for less
MIN_IRREGULAR_S = 10  # a single early beat can mark several seconds
MAX_LISTED = 4

ONE_OF_TWO = "Twins are expected, and only one heart is heard."
EPISODE_RULE = (
    f"An episode is over {AT_BASELINE_BPM:.0f} bpm from the baseline for {MIN_DURATION_S:.0f} s, and "
    f"{MIN_CHANGE_BPM:.0f} bpm from it for {MIN_FALL_S:.0f} s of a fall or {MIN_RISE_S:.0f} s of a rise. "
    "A briefer one, or one in lost signal, is not listed."
)


def length(seconds: float) -> str:
    """Only no time at all reads as "0 s"."""
    minutes, rest = divmod(max(round(seconds), int(seconds > 0)), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return " ".join([f"{minutes} min"] * bool(minutes) + [f"{rest} s"] * bool(rest or not minutes))


def clock_text(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def percent(share: float) -> str:
    return f"{share:.0%}"


def rmssd(measures: Figures) -> str | None:
    if measures["rmssd_ms"] is None:
        return None
    return "at most " * measures["rmssd_is_upper_bound"] + f"{measures['rmssd_ms']:.1f} ms"


def fetus_lost(last_bpm: float | None, ago_s: float) -> str:
    """What a live display says for `Reason.FETUS_LOST`."""
    last = f" The last rate was {last_bpm:.0f} bpm, {length(ago_s)} ago." if last_bpm else ""
    return Reason.FETUS_LOST.advice + last


def hearts(summary: Figures) -> list[tuple[str, Figures]]:
    """Each fetal heart that had a rate, with its `measures`. A heart has a name only if there are two."""
    first, second = summary["fetal"] | {"measures": summary["measures"]}, summary["second_heart"]
    named = ("First trace" * bool(second), first), ("Second heart", second)
    return [(name, heart) for name, heart in named if heart and heart["median_bpm"] is not None]


def outcome_rows(heart: Figures) -> list[tuple[str, str]]:
    """Labels and values, for one of `hearts`. There are none if it never had a rate."""
    if heart["last_bpm"] is None:
        return []
    return [
        (f"Lowest held for {SUSTAINED_S:.0f} s", _lowest(heart, " bpm")),
        (f"Under {LOW_BPM} bpm", length(heart["under_110_s"])),
        (f"Over {HIGH_BPM} bpm", length(heart["over_160_s"])),
        ("Last rate", f"{heart['last_bpm']:.0f} bpm, {_before_end(heart)}"),
    ]


def headline(summary: Figures) -> str:
    """One line, which never gives a median without the lowest and the last rate."""
    reasons = [f" ({reason.replace('_', ' ')})" for reason in summary["share_without_rate"]]
    first = summary["fetal"] | {"measures": summary["measures"]}
    parts = [_heart_line("fetal rate", first) or "".join(["no fetal rate", *reasons[:1]])]
    if summary["second_heart"]:
        parts.append(_heart_line("second heart", summary["second_heart"]))
    elif summary["twins_expected"] and summary["fetal"]["last_bpm"]:
        parts.append("twins expected, only one heart heard")
    return "; ".join(parts + ["corrected by a reader"] * bool(summary["corrections"]))


def _heart_line(name: str, heart: Figures) -> str:
    if heart["median_bpm"] is None:
        return ""
    return (
        f"{name} {percent(heart['share_with_rate'])} of the time, median {heart['median_bpm']:.0f} bpm, "
        f"lowest {_lowest(heart)}, last {heart['last_bpm']:.0f} "
        f"({_before_end(heart)}), {length(heart['under_110_s'])} under {LOW_BPM}, "
        f"{length(heart['over_160_s'])} over {HIGH_BPM}"
    )


def _lowest(heart: Figures, unit: str = "") -> str:
    unseen = heart.get("measures", {}).get("unseen_dips")
    briefly = heart["min_bpm"] <= heart["lowest_bpm"] - BRIEFLY_BPM
    text = f"{heart['lowest_bpm']:.0f}{unit}" + " or lower" * bool(unseen)
    return text + f" (briefly {heart['min_bpm']:.0f})" * briefly


def _before_end(heart: Figures) -> str:
    seconds = heart["last_before_end_s"]
    return f"{length(seconds)} before the end" if seconds >= 1 else "at the end"


def findings(summary: Figures, clock: Clock | None = None) -> list[str]:
    """What a reader of the usual figures would miss, the gravest first. `clock` names a moment of the run."""
    clock = clock or clock_text

    def of_each(tell: Callable[[Figures, Clock], Iterator[str]]) -> list[str]:
        return [f"{name}: " * bool(name) + line for name, one in hearts(summary) for line in tell(one, clock)]

    return [
        *of_each(_ending),
        *_losses(summary["fetus_lost"], clock),
        *of_each(_extremes),
        *of_each(_unseen),
        *of_each(_course),
        *_whose(summary, clock),
        *_signal(summary),
        *_corrections(summary["corrections"], summary["outcome"]),
    ]


def _ending(heart: Figures, _: Clock) -> Iterator[str]:
    bpm, silent_s = heart["last_bpm"], heart["last_before_end_s"]
    if silent_s >= SILENT_END_S:
        yield f"The last rate was {bpm:.0f} bpm. No rate was heard in the last {length(silent_s)} of the run."
    elif not LOW_BPM <= round(bpm) <= HIGH_BPM:
        yield f"The last rate was {bpm:.0f} bpm, {_before_end(heart)}."


def _losses(losses: list[Figures], clock: Clock) -> Iterator[str]:
    losses = [loss for loss in losses if loss["duration_s"] >= SUSTAINED_S]  # a faint heart comes and goes
    if losses:
        told = max(losses, key=lambda loss: loss["duration_s"])
        yield (
            f"The baby was heard until {clock(told['start_s'])}, at {told['last_bpm']:.0f} bpm, and then "
            f"was not for {length(told['duration_s'])}, while the mother was heard as well as before."
            + _of_several(losses, "longest")
        )


def _extremes(heart: Figures, clock: Clock) -> Iterator[str]:
    if heart["under_110_s"] >= SUSTAINED_S or heart["min_bpm"] <= LOW_BPM - BRIEFLY_BPM:
        yield (
            f"The rate was under {LOW_BPM} bpm for {length(heart['under_110_s'])} in all. The lowest "
            f"sustained rate was {_lowest(heart, ' bpm')}, at {clock(heart['lowest_at_s'])}."
        )
    if heart["over_160_s"] > OFTEN_HIGH * heart["with_rate_s"]:
        yield f"The rate was over {HIGH_BPM} bpm for {length(heart['over_160_s'])} in all."


def _unseen(heart: Figures, clock: Clock) -> Iterator[str]:
    for silence, opening in (
        (True, "A fall ended in silence"),
        (False, "The lowest point of a dip was not seen"),
    ):
        if dips := [dip for dip in heart["measures"]["unseen_dips"] if dip["ends_in_silence"] == silence]:
            dip = min(dips, key=lambda dip: dip["lowest_seen_bpm"])
            yield (
                f"{opening}: there was no rate for {length(dip['duration_s'])} from {clock(dip['start_s'])}, "
                f"and it may have gone below the {dip['lowest_seen_bpm']:.0f} bpm that was seen."
                + _of_several(dips, "lowest")
            )


def _course(heart: Figures, clock: Clock) -> Iterator[str]:
    measures = heart["measures"]
    falls, rises = measures["decelerations"] or [], measures["accelerations"] or []
    if steps := [_step(change, clock) for change in measures["baseline_changes"]]:
        if len(steps) > MAX_LISTED:
            steps[: 1 - MAX_LISTED] = [f"changed {len(steps) + 1 - MAX_LISTED} times"]
        yield f"The baseline {', then '.join(steps)}. A change this long is not counted as an episode."
    if prolonged := [fall for fall in falls if fall.get("prolonged") and not fall.get("ongoing")]:
        fall = max(prolonged, key=lambda fall: fall["duration_s"])
        yield (
            f"Prolonged deceleration: {length(fall['duration_s'])} from {clock(fall['start_s'])}, down to "
            f"{fall['peak_bpm']:.0f} bpm.{_of_several(prolonged, 'longest')}"
        )
    for one in (*falls, *rises):
        if one.get("ongoing"):
            kind = "An acceleration" if one["change_bpm"] > 0 else "A deceleration"
            lasted = length(one["duration_s"])
            yield f"{kind} to {one['peak_bpm']:.0f} bpm was still going at the last rate, after {lasted}."


def _step(change: Figures, clock: Clock) -> str:
    before, after = change["from_bpm"], change["to_bpm"]
    way = "fell" if after < before else "rose"
    return f"{way} from {before:.0f} to {after:.0f} bpm at {clock(change['time_s'])}"


def _whose(summary: Figures, clock: Clock) -> Iterator[str]:
    if summary["second_heart"]:
        yield "Two fetal hearts were heard. Nothing tells which twin is which."
    elif summary["twins_expected"] and summary["fetal"]["last_bpm"]:
        yield "Twins were expected, and only one heart was heard. This run says nothing of the other."
    if changes_s := summary["heart_changes_s"]:
        times = ", ".join(map(clock, changes_s[:MAX_LISTED])) + " and later" * (len(changes_s) > MAX_LISTED)
        yield (
            f"The trace may have passed to another heart at {times}. The baseline and variability are those "
            f"from {' to '.join(map(clock, summary['measures']['span_s']))}."
        )


def _signal(summary: Figures) -> Iterator[str]:
    if (irregular_s := summary["irregular_s"]) >= MIN_IRREGULAR_S:
        yield (
            f"Irregular rhythm: the baby's beats were unevenly spaced for {length(irregular_s)} of the "
            f"{length(summary['fetal']['with_rate_s'])} with a rate. The rate given there is their mean."
        )
    if timed := [lead for lead in summary["lead_figures"] if lead.get("interference_period_s")]:
        lead = max(timed, key=lambda lead: lead.get("interference_uv") or 0)
        yield (
            f"Pulses that are no heart's came every {1000 * lead['interference_period_s']:.1f} ms, and were "
            f"largest on lead {lead['lead']}."
        )


def _corrections(corrections: Figures | None, outcome: Figures) -> Iterator[str]:
    if corrections:
        count, measured = corrections["count"], corrections["measured"]
        line = (
            f"These figures include {count} correction{'s' * (count > 1)} by {', '.join(corrections['by'])}"
        )
        line += f", with {length(corrections['struck_s'])} struck out." if corrections["struck_s"] else "."
        if measured["last_bpm"] and any(measured[key] != outcome[key] for key in ("lowest_bpm", "last_bpm")):
            line += (
                f" As measured, the lowest rate was {measured['lowest_bpm']:.0f} bpm and the last "
                f"{measured['last_bpm']:.0f}."
            )
        yield line


def _of_several(found: list[Figures], which: str) -> str:
    return f" This was the {which} of {len(found)}." * (len(found) > 1)
