"""A reader that needs samples once a second gets them so, and every fault is still timed and told."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest

from boards.errors import FecgError
from firmware_bridge.links.serial_port import SerialLink
from tests.firmware_bridge.live.rig import BOARDS, Heard, listen, ramp, stepped

DUE_S = 0.36  # past each second


def batched(board, now=None):
    """The source, and the board's time at which each block left the session."""
    asked, sent = threading.Event(), []

    def sleep(seconds):
        if board.time_s > 2:  # a stepped board would else be far ahead by the time that it is asked
            asked.wait()
        board.sleep(seconds)

    source = board.open(clock=SimpleNamespace(now=now or board.now, sleep=sleep))
    rate_hz, emit = source.info.rate_hz, source._session._emit
    source._session._emit = lambda block: (sent.append((board.time_s, block)), emit(block))
    source.batch(lambda index: round((np.floor(index / rate_hz - DUE_S + 1e-9) + 1 + DUE_S) * rate_hz))
    asked.set()
    return source, sent


@pytest.mark.parametrize("kind", BOARDS)
def test_a_steady_board_gives_a_block_a_second_just_after_it_is_needed(kind):
    with stepped(kind, drift=0.01) as board:
        source, sent = batched(board)
        heard = listen(source, 25)
    assert heard.gaps_s == [] and np.abs(heard.time_error_s).max() < 0.003
    steady = [(at_s, block.end_index / heard.rate_hz) for at_s, block in sent if 14 < at_s < 24]
    assert [int(end_s - DUE_S) for _, end_s in steady] == list(range(14, 24))
    assert max((at_s - DUE_S) % 1 for at_s, _ in steady) < 0.2


@pytest.mark.parametrize(("leads", "rate_hz"), [(4, 500), (8, 500), (8, 1000)])
def test_a_port_is_emptied_well_before_it_is_full(leads, rate_hz, monkeypatch):
    sizes, read = [], SerialLink.read
    monkeypatch.setattr(SerialLink, "read", lambda link: sizes.append(read(link)) or sizes[-1])
    with stepped("fecg", ramp(16, leads, rate_hz)) as board:
        assert listen(batched(board)[0], 15).gaps_s == []
    assert max(len(b"".join(chunks)) for chunks in sizes) < 3200


@pytest.mark.parametrize("kind", ["fecg", "cyton", "lines"])
@pytest.mark.parametrize("at_s", [14.4, 14.8, 15.25])
@pytest.mark.parametrize("fault", ["stalls", "unplugs"])
def test_an_outage_loses_nothing_that_was_held_and_is_told_in_time(kind, at_s, fault):
    with stepped(kind, **{fault: ((at_s, 4),)}) as board:
        source, sent = batched(board)
        heard = listen(source, 24)
    [(start, _)] = heard.gaps_s
    assert start == pytest.approx(
        at_s, abs=0.1 if fault == "stalls" else 0.35
    )  # a port takes its unread bytes
    assert np.abs(heard.time_error_s).max() < (0.003 if kind == "fecg" else 0.2)
    assert max(time_s for time_s, block in sent if len(block.samples) and time_s < at_s + 3) < at_s + 0.5
    assert min(time_s for time_s, block in sent if not block.link_up) < at_s + 2.3


@pytest.mark.parametrize("seconds", [0.4, 1.024, 1.1])
def test_the_cytons_counter_still_hides_no_wrap(seconds):
    with stepped("cyton", stalls=((14.5, seconds),)) as board:
        heard = listen(batched(board)[0], 18)
    assert len(heard.gaps_s) == 1 and np.abs(heard.time_error_s).max() < 0.003


def test_a_link_that_comes_in_bursts_is_never_held():
    with stepped("cyton", burst_s=0.5) as board:
        heard = listen(batched(board)[0], 20)
    assert heard.gaps_s == [] and max(len(block.samples) for block in heard.blocks) < 0.7 * 250


@pytest.mark.parametrize("slower", [1, -0.5, 0.1, 0.06, -0.055])
def test_a_board_that_changes_its_speed_is_refused_about_as_soon_as_without_batches(slower):
    def passed_s(batches):
        blocks = []
        with stepped("fecg") as board, pytest.raises(FecgError, match="every heart rate would be wrong"):
            clock = SimpleNamespace(
                now=lambda: board.now() + slower * max(0, board.time_s - 15), sleep=board.sleep
            )
            blocks.extend(batched(board, clock.now)[0] if batches else board.open(clock=clock))
        return np.sum(Heard(blocks, 500).time_s > 15) / 500

    assert 0 < passed_s(batches=True) < passed_s(batches=False) + 1.1
