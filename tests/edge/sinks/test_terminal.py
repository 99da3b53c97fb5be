import io
import re
from dataclasses import replace

import pytest
from rich.console import Console

from edge.results import Contact, Notice, Rate, Reason, Results
from edge.sinks.lines import LineReadout
from edge.sinks.log import LogSink
from edge.sinks.sink import Status, Update
from edge.sinks.terminal import PanelReadout
from tests.edge.daemon.rig import RUN

BEATING = Status(3725.5, 141.4, 78.0, 0.97, None, battery_percent=64, saving=True)


def frames(updates, encoding="utf-8", run=RUN):
    """What each update draws, and what closing does."""
    screen = io.TextIOWrapper(io.BytesIO(), encoding)
    panel = PanelReadout(Console(file=screen, force_terminal=True, width=80, _environ={"TERM": "xterm"}))
    panel.open(run)
    drawn = []
    for update in [*updates, None]:
        start = screen.buffer.tell()
        panel.write(update) if update else panel.close()
        drawn.append(re.sub(r"\x1b\[[\d;]*m", "", screen.buffer.getvalue()[start:].decode()))
    return drawn


def test_the_panel_shows_the_state_and_blanks_the_rate_within_the_same_second():
    rates = tuple(Rate(second, bpm, 78.0, 1.0) for second, bpm in enumerate([100, 125, None, 175]))
    results = Results(rates=rates, contact=(Contact("good", 1), Contact("off", 0)))
    lost = replace(BEATING.withdrawn(), link_up=False, save_error="No space left on device")
    shown, unchanged, blanked, closed = frames([Update(BEATING, results), Update(BEATING), Update(lost)])
    for fact in (
        "141 bpm",
        "78 bpm",
        "▁▃ █",
        "a good",
        "b off",
        "1:02:05",
        "battery 64%",
        "not a medical device",
    ):
        assert fact in shown
    assert unchanged == ""
    assert "Link lost" in blanked and "NOT SAVING: No space" in blanked
    assert not re.search(r"\d bpm|good", blanked)
    assert closed.endswith("\x1b[2K")  # the panel is erased


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_device_name_is_only_text_on_any_terminal(encoding):
    update = Update(BEATING, Results(rates=(Rate(0, 140, 78, 1),)))
    shown, _ = frames([update], encoding, replace(RUN, source="[/red]belt\x1b]0;title"))
    assert "[/red]belt ]0;title" in shown


def test_a_pipe_gets_a_line_a_second_and_one_at_once_when_the_rate_goes():
    pipe = io.StringIO()
    lines = LineReadout(pipe)
    for status in (BEATING, replace(BEATING, time_s=3725.75), replace(BEATING.withdrawn(), link_up=False)):
        lines.write(Update(status))
    assert pipe.getvalue().splitlines() == [
        "1:02:05  fetal 141 bpm  maternal  78 bpm  quality 97%",
        "1:02:05  fetal --- bpm  maternal --- bpm  " + Reason.LINK_LOST.advice,
    ]


def test_the_trend_widens_so_that_a_very_fast_or_slow_rate_has_its_own_height():
    rates = tuple(Rate(second, bpm, 78.0, 1.0) for second, bpm in enumerate([45, 100, 180, 300]))
    shown, _ = frames([Update(BEATING, Results(rates=rates))])
    assert "▁▂▅█" in shown and "40-310" in shown


def test_an_irregular_rhythm_is_described_at_once_beside_the_rate(caplog):
    caplog.set_level("INFO")
    updates = [Update(BEATING), Update(replace(BEATING, irregular=True))]
    regular, irregular, _ = frames(updates)
    assert (
        "rregular" not in regular
        and "141 bpm   Irregular rhythm. The rate shown is the average." in irregular
    )
    pipe = io.StringIO()
    for sink in (LineReadout(pipe), LogSink(private=True), LogSink(private=False)):
        for update in [*updates, updates[1]]:
            sink.write(update)
    assert ["Irregular rhythm" in line for line in pipe.getvalue().splitlines()] == [False, True]
    assert caplog.text.count("Irregular rhythm") == 1


@pytest.mark.parametrize("origin", ["live", "demo", "replay"])
def test_a_demo_or_a_replay_says_so_wherever_a_rate_is(origin, caplog):
    run, pipe = replace(RUN, origin=origin), io.StringIO()
    for sink in (LineReadout(pipe), LogSink()):
        sink.open(run)
        sink.write(Update(BEATING))
    for text in (frames([Update(BEATING)], run=run)[0], pipe.getvalue(), caplog.text):
        assert re.findall("DEMO|REPLAY", text) == ([] if origin == "live" else [origin.upper()])


def test_between_runs_the_panel_shows_nothing_of_the_last_wearer():
    worn = replace(BEATING, participant="P7", week=36, disk_warning="The disk is nearly full.")
    during, between, _ = frames([Update(worn), Update(Status(ended=True, waiting="Put the belt on."))])
    assert "P7   week 36" in during and "nearly full" in during
    assert "Put the belt on." in between and not re.search("bpm|P7|Trend", between)


def test_both_hearts_are_shown_and_the_second_is_blanked_at_once():
    both = replace(BEATING, second_bpm=82.0, twins_expected=True)
    updates = [Update(both, Results(rates=(Rate(0, 140, 78, 1, second_bpm=82),)))]
    updates.append(Update(replace(both, second_bpm=None)))
    pipe = io.StringIO()
    lines = LineReadout(pipe)
    for update in updates:
        lines.write(update)
    for two, one in (frames(updates)[:2], pipe.getvalue().splitlines()):
        assert "141 bpm" in two and "82 bpm" in two and "only one" not in two
        assert "82 bpm" not in one and "only one" in one
    assert "80-180" in frames(updates)[0]


def test_a_lost_fetus_is_told_with_its_last_rate():
    lost = replace(BEATING, fetal_bpm=None, reason=Reason.FETUS_LOST, last_bpm=62.0, last_heard_s=3700.5)
    pipe = io.StringIO()
    LineReadout(pipe).write(Update(lost))
    assert pipe.getvalue().endswith("as well as before. The last rate was 62 bpm, 25 s ago.\n")


def test_a_journal_is_told_of_interference_and_nothing_of_hearts(caplog):
    notices = Notice(30, "interference", "every 409.6 ms"), Notice(40, "two_hearts")
    update = Update(BEATING, Results(notices=notices))
    LogSink().write(update)
    assert caplog.messages == ["Interference at 30 s: every 409.6 ms"]
    LogSink(private=True).write(update)
    assert "Two fetal hearts" in caplog.messages[-1]
    assert "Interference at 0:00:30: every 409.6 ms" in frames([update])[0]


def test_a_low_battery_is_logged_once_for_each_discharge(caplog):
    sink = LogSink()
    for percent in (40, 15, 16, 14, None, 90, 12):
        sink.write(Update(Status(battery_percent=percent)))
    assert re.findall(r"at (\d+)%", caplog.text) == ["15", "12"]
