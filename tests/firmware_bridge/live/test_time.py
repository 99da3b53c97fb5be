"""Whatever happens to a link, each sample keeps its time. Real pyserial and bleak, on a board's own clock."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from firmware_bridge.live.rate_meter import RateMeter
from tests.firmware_bridge.live.rig import (
    BOARDS,
    LEAD_STEP_UV,
    Heard,
    listen,
    ramp,
    stepped,
    until,
    write_profile,
)

EXACT_S = 0.003  # the ramp, read through the coarsest converter
BY_CLOCK_S = 0.1  # a gap timed by the host's clock, which polls every 0.05 s
COUNTED = [kind for kind in BOARDS if kind != "lines"]


@pytest.mark.parametrize("kind", BOARDS)
def test_a_sound_link_gives_every_sample_from_the_first(kind):
    with stepped(kind) as board:
        source = board.open()
        heard = listen(source, 12)
    assert heard.time_s[0] == 0
    assert heard.gaps_s == []
    assert np.abs(heard.time_error_s).max() < EXACT_S
    assert np.allclose(np.diff(heard.samples, axis=1), LEAD_STEP_UV, atol=0.3)
    assert all(block.link_up and block.lead_off is None for block in heard.blocks)
    assert heard.blocks[-1].battery_percent == (None if kind in ("cyton", "lines") else 87)


@pytest.mark.parametrize("kind", COUNTED)
def test_lost_packets_stay_as_gaps_and_repeats_are_dropped(kind):
    with stepped(kind, loss=0.05, repeats=0.2, seed=1) as board:
        heard = listen(board.open(), 25)
    assert 0.88 < len(heard.time_s) / heard.rate_hz / 25 < 0.98
    assert np.ptp(heard.time_error_s) < EXACT_S


@pytest.mark.parametrize("kind", ["fecg", "fecg-ble"])
def test_damaged_frames_of_our_protocol_become_gaps(kind):
    with stepped(kind, corruption=0.1) as board:
        source = board.open()
        heard = listen(source, 20)
    assert len(heard.gaps_s) > 20
    assert source.counts.discarded_bytes > 2000
    assert np.ptp(heard.time_error_s) < 1e-6


@pytest.mark.parametrize(("kind", "shift_s"), [("cyton", EXACT_S), ("movesense", 0.2)])
def test_damage_that_no_checksum_catches_does_not_move_time(kind, shift_s):
    with stepped(kind, corruption=0.05) as board:
        heard = listen(board.open(), 40)
    assert abs(np.median(heard.time_error_s[-500:])) < shift_s


@pytest.mark.parametrize("kind", BOARDS)
def test_bursts_half_a_second_apart_are_no_gap_and_no_stall(kind):
    with stepped(kind, burst_s=0.55) as board:
        heard = listen(board.open(), 25)
    assert heard.gaps_s == []
    assert np.abs(heard.time_error_s).max() < EXACT_S
    assert all(block.link_up for block in heard.blocks)


@pytest.mark.parametrize("seconds", [0.4, 1.0, 1.024, 1.1, 1.8])
@pytest.mark.parametrize("burst_s", [0, 0.15])
def test_the_cytons_counter_hides_no_whole_wrap(seconds, burst_s):
    with stepped("cyton", stalls=((4, seconds),), burst_s=burst_s) as board:
        heard = listen(board.open(), 8)
    [(start, stop)] = heard.gaps_s
    assert stop - start == pytest.approx(seconds, abs=0.06)
    assert np.abs(heard.time_error_s).max() < EXACT_S


@pytest.mark.parametrize("kind", BOARDS)
@pytest.mark.parametrize(
    "fault",
    [{"stalls": ((5, 6),)}, {"unplugs": ((5, 6),)}, {"unplugs": ((5, 6),), "resets_s": (6,)}],
    ids=str,
)
def test_an_outage_is_reported_survived_and_kept_in_time(kind, fault, caplog):
    with stepped(kind, **fault) as board:
        source = board.open()
        heard = listen(source, 20)
    [(start, stop)] = heard.gaps_s
    assert start == pytest.approx(5, abs=0.1)
    assert 10.9 < stop < 15
    counter_lives_on = kind.startswith("fecg") and "resets_s" not in fault
    assert np.abs(heard.time_error_s).max() < (EXACT_S if counter_lives_on else BY_CLOCK_S)
    down = [block.first_index / heard.rate_hz for block in heard.blocks if not block.link_up]
    waits_out_a_stall = kind == "fecg-ble" and "stalls" in fault
    assert down[0] < 5 + (4.1 if waits_out_a_stall else 2.1)
    assert np.diff(down).max() < 0.5, "the reader hears of the silence twice a second"
    assert "the link is back" in caplog.text


@pytest.mark.parametrize("kind", BOARDS)
def test_a_board_reset_does_not_move_time(kind):
    with stepped(kind, resets_s=(0.5, 9)) as board:
        heard = listen(board.open(), 18)
    assert [stop - start >= 0.5 for start, stop in heard.gaps_s] == [True, True]
    assert np.nanmax(np.abs(heard.time_error_s)) < BY_CLOCK_S


def test_our_counter_wraps_without_a_gap():
    with stepped("fecg") as board:
        board.device.counter = 2**32 - 1010
        heard = listen(board.open(), 5)
    assert heard.gaps_s == []
    assert np.abs(heard.time_error_s).max() < 1e-6


def test_a_long_outage_of_a_slow_board_costs_no_samples_after_it():
    with stepped("fecg", ramp(400, rate_hz=250), unplugs=((5, 300),), drift=-0.025) as board:
        source = board.open()
        heard = listen(source, 315)
    [(_, stop)] = heard.gaps_s
    assert stop < 305 + 2.5, "the back-off is capped"
    assert np.abs(heard.time_error_s).max() < 1e-6


def test_printed_lines_with_a_counter_keep_their_time(tmp_path):
    profile = write_profile(tmp_path, 'protocol = "lines"\ncounter_period = 256\n[serial]\nbaud = 115200')
    with stepped(profile, loss=0.02, repeats=0.05, corruption=0.02, stalls=((8, 1.3),)) as board:
        heard = listen(board.open(), 20)
    assert len(heard.gaps_s) > 100
    assert abs(np.median(heard.time_error_s[-500:]) - np.median(heard.time_error_s[:500])) < EXACT_S


@pytest.mark.parametrize("kind", BOARDS)
@pytest.mark.parametrize("drift", [-0.5, 1.0, -0.08])
def test_a_wrong_sample_rate_is_refused_before_the_engine_could_give_a_rate(kind, drift):
    blocks = []
    with stepped(kind, drift=drift, loss=0.0 if kind == "lines" else 0.01) as board:
        source = board.open()
        with pytest.raises(FecgError, match="every heart rate would be wrong") as refusal:
            blocks.extend(source)
    assert blocks[-1].end_index / source.info.rate_hz < 10
    assert int(str(refusal.value).split("about ")[1].split()[0]) == pytest.approx(
        source.info.rate_hz * (1 + drift), rel=0.03
    )


@pytest.mark.parametrize("fault", [{"stalls": ((2, 1.5), (5, 1.5))}, {"unplugs": ((5, 20),)}], ids=str)
def test_gaps_at_the_start_do_not_let_a_wrong_rate_through(fault):
    blocks = []
    with stepped("fecg", drift=-0.1, **fault) as board, pytest.raises(FecgError):
        blocks.extend(board.open())
    assert blocks[-1].end_index / 500 < 10


@pytest.mark.parametrize(
    ("kind", "unplugs", "passed_s"), [("fecg", (), 4.1), ("fecg-ble", (), 4.1), ("fecg", ((18, 2),), 2)]
)
def test_a_board_that_halves_its_speed_later_is_soon_refused(kind, unplugs, passed_s):
    blocks = []
    with stepped(kind, unplugs=unplugs) as board:
        clock = SimpleNamespace(now=lambda: board.now() + max(0, board.time_s - 20), sleep=board.sleep)
        with pytest.raises(FecgError, match="about 250 samples a second, not 500"):
            blocks.extend(board.open(clock=clock))
    time_s = Heard(blocks, 500).time_s
    assert 0 < np.sum(time_s > 20) / 500 < passed_s


def doubted_s(clock_ratio, link_ratio, stall_s):
    """When a buffering board's rate is doubted. Its clock changes as its link stalls, at 15 s."""
    meter, arrived_s, doubted = RateMeter(500, buffered=True), 0.0, []
    for index in range(50, 30_000, 50):
        taken_s = index / 500 if index <= 7500 else 15 + (index / 500 - 15) / clock_ratio
        arrived_s = max(taken_s, arrived_s + 0.1 / link_ratio) + (stall_s if index == 7500 else 0)
        meter.note(index, arrived_s)
        doubted += [index / 500] if meter.doubtful else []
    return doubted


@given(st.floats(0.99, 1.01), st.floats(1.1, 10), st.floats(0, 2.5))
def test_catching_up_after_a_stall_is_not_taken_for_a_fast_clock(clock_ratio, link_ratio, stall_s):
    assert doubted_s(clock_ratio, link_ratio, stall_s) == []


@pytest.mark.parametrize(("clock_ratio", "by_s"), [(0.5, 20.1), (2, 24.1)])
def test_a_stall_does_not_hide_a_wrong_clock(clock_ratio, by_s):
    assert doubted_s(clock_ratio, 10, 2)[0] < by_s


@pytest.mark.parametrize("kind", ["fecg", "cyton", "lines"])
def test_a_host_that_freezes_loses_nothing_and_refuses_nothing(kind):
    freezes_s = [15, 4]
    with stepped(kind, ramp(leads=1, rate_hz=250)) as board:

        def sleep(seconds):
            board.sleep(seconds)
            if freezes_s and board.time_s > freezes_s[-1]:
                freezes_s.pop()
                board.sleep(1.4)  # as much as a pty holds of a Cyton

        heard = listen(board.open(clock=SimpleNamespace(now=board.now, sleep=sleep)), 30)
    assert heard.gaps_s == []


@pytest.mark.parametrize("drift", [-0.025, 0.005, 0.025])
@pytest.mark.parametrize("burst_s", [0, 0.5])
def test_a_converter_without_a_crystal_is_accepted_and_measured(drift, burst_s, caplog):
    with stepped("cyton", drift=drift, burst_s=burst_s, loss=0.01) as board:
        source = board.open()
        for _ in until(source, 20):
            pass
        measured_hz = source.counts.measured_rate_hz
    assert measured_hz == pytest.approx(250 * (1 + drift), rel=0.003)
    assert ("clock is inaccurate" in caplog.text) == (abs(drift) > 0.02)
