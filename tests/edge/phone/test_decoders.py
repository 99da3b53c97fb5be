"""The app's decoders against Python's, and its placing of packets in time."""

from dataclasses import asdict
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from firmware_bridge.protocols import fecg
from firmware_bridge.protocols.movesense import MovesenseDecoder
from firmware_bridge.protocols.packet import ProtocolError
from tests.edge.phone.port import PortError, movesense_packet, movesense_reply

BYTE, WORD = st.integers(0, 255), st.integers(0, 2**32 - 1)
COUNT = st.integers(-(2**23), 2**23 - 1) | st.sampled_from([fecg.MISSING, fecg.MISSING + 1, 2**23 - 1])
FRAME = st.builds(
    fecg.encode_data,
    arrays(np.int32, array_shapes(min_dims=2, max_dims=2, max_side=8), elements=COUNT),
    WORD,
    st.sampled_from([250, 499.7, 1000]),
    st.just(0) | WORD,
    lead_off_mask=BYTE,
    flags=BYTE,
    run=BYTE,
    battery_percent=BYTE,
)
RUBBISH = (
    st.binary(max_size=9) | st.just(fecg.SYNC) | st.just(fecg.START) | FRAME.map(lambda frame: frame[:-3])
)


def assert_same(port, decoder, chunks, movesense_hz=None):
    ours = port.ask("decode", chunks=chunks, movesense_hz=movesense_hz)
    reference = [asdict(packet) for chunk in chunks for packet in decoder.feed(chunk)]
    assert ours["discarded_bytes"] == decoder.discarded_bytes
    for packet, expected in zip(ours["packets"], reference, strict=True):
        for name in ("samples", "railed"):
            np.testing.assert_array_equal(np.array(packet.pop(name), dtype=float).T, expected.pop(name))
        assert packet == expected


@given(st.lists(FRAME | RUBBISH, max_size=8).map(b"".join), st.lists(st.integers(0, 600)))
def test_fecg_frames_decode_as_in_python_however_they_are_cut(port, data, cuts):
    edges = [0, *sorted(cuts), None]
    assert_same(port, fecg.FecgDecoder(), [data[start:stop] for start, stop in pairwise(edges)])


@given(
    st.sampled_from([0, 2**32 - 50]) | WORD,
    st.lists(st.sampled_from([0, 31, 32, 62, 63]) | st.integers(-500, 500), max_size=10),
    arrays(np.int32, 16),
    st.binary(max_size=20).filter(lambda data: len(data) != 4),
)
def test_movesense_packets_decode_as_in_python(port, first_ms, steps_ms, counts, rubbish):
    packets = [movesense_packet(int(stamp), counts) for stamp in np.cumsum([first_ms, *steps_ms])]
    assert_same(port, MovesenseDecoder(512), [movesense_reply(200), rubbish, *packets], 512)


def test_a_late_reply_to_the_opening_unsubscribe_is_no_refusal(port):
    chunks = [movesense_reply(404), movesense_packet(0, np.arange(16)), movesense_reply(400)]
    assert_same(port, MovesenseDecoder(512), chunks, 512)


@pytest.mark.parametrize(
    ("movesense_hz", "chunk", "words"),
    [
        (None, fecg.encode_frame(fecg.TYPE_DATA, version=2), "version 2"),
        (None, fecg.encode_frame(fecg.TYPE_DATA, b"short"), "firmware"),
        (512, movesense_reply(501), "does not offer 512 Hz"),
        (512, movesense_reply(507), "status 507"),
    ],
    ids=["newer", "malformed", "bad rate", "busy"],
)
def test_what_python_refuses_the_app_refuses(port, movesense_hz, chunk, words):
    with pytest.raises(ProtocolError, match=words):
        (MovesenseDecoder(movesense_hz) if movesense_hz else fecg.FecgDecoder()).feed(chunk)
    with pytest.raises(PortError, match=words):
        port.ask("decode", chunks=[chunk], movesense_hz=movesense_hz)


def frame(index, run=0):
    """A tenth of a second."""
    return fecg.encode_data(np.full((50, 1), index % 1000), index, 500, 1000, run=run)


@pytest.mark.parametrize(
    ("then", "expected"),
    [
        ([(0.3, frame(150))], [150]),
        ([(0.1, frame(50)), (0.2, frame(100))], [100]),
        ([(9.0, frame(100)), (9.0, frame(150))], [100, 150]),
        ([(5.0, b""), (5.0, frame(2500))], [2500]),
        ([(5.0, b""), (5.0, frame(100))], [2500]),
        ([(5.0, frame(0, run=1))], [2500]),
        ([(0.2, frame(10**9))], [350]),
    ],
    ids=["loss", "repeat", "frozen page", "outage", "counter paused", "restart", "wild counter"],
)
def test_every_packet_gets_its_true_place_in_time(port, then, expected):
    assert port.ask("place", arrivals=[(0.0, frame(0)), (0.1, frame(50)), *then]) == [0, 50, *expected]


@pytest.mark.parametrize("true_hz", [250, 460, 1000])
def test_a_belt_that_is_wrong_about_its_rate_is_refused_before_any_rate_could_show(port, true_hz):
    arrivals = [(index / true_hz, frame(index)) for index in range(0, 15_000, 50)]
    before_the_refusal = [arrival for arrival in arrivals if arrival[0] < 9]
    assert max(port.ask("place", arrivals=before_the_refusal)) < 10 * 500
    with pytest.raises(PortError, match=f"about {true_hz} samples a second, not 500"):
        port.ask("place", arrivals=arrivals)


def test_the_backlog_after_a_radio_stall_is_no_fast_clock(port):
    due_s = np.arange(400) / 10
    times_s = np.where(due_s < 15, due_s, np.maximum(due_s, 17 + (due_s - 15) / 1.2)).tolist()
    arrivals = [(time_s, frame(50 * number)) for number, time_s in enumerate(times_s)]
    assert port.ask("place", arrivals=arrivals) == list(range(0, 20_000, 50))


def test_jitter_and_a_slightly_fast_clock_are_accepted(port):
    delays_s = np.random.default_rng(0).uniform(0, 0.3, 300)
    times_s = np.maximum.accumulate(np.arange(300) * 50 / 507 + delays_s).tolist()
    arrivals = [(time_s, frame(50 * number)) for number, time_s in enumerate(times_s)]
    assert port.ask("place", arrivals=arrivals) == list(range(0, 15_000, 50))
