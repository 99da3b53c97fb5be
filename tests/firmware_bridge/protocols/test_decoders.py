"""The decoders alone: known bytes, any cutting, any damage."""

import pickle
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_bridge.protocols import cyton, fecg, movesense
from firmware_bridge.protocols.lines import LinesDecoder
from firmware_bridge.protocols.packet import ProtocolError

COUNTS = np.array([[1, -2], [8_388_607, fecg.MISSING]])
FRAME = fecg.encode_data(COUNTS, 1000, 500, 100_000, lead_off_mask=2, run=7, battery_percent=87)


def cyton_frame(counter, first=b"\0\0\1", stop=0xC0):
    return bytes([0xA0, counter % 256]) + first + b"\xa0\xc0\xa0" * 9 + bytes([stop])


def movesense_packet(stamp_ms, count=1):
    return (
        movesense.HEADER.pack(2, movesense.REFERENCE, stamp_ms % 2**32) + np.full(16, count, "<i4").tobytes()
    )


STREAMS = {
    "fecg": (fecg.FecgDecoder, [fecg.encode_data(COUNTS + n, 2 * n, 500, 1) for n in range(-12, 0)]),
    "cyton": (lambda: cyton.CytonDecoder(24), [cyton_frame(250 + n, bytes([n] * 3)) for n in range(12)]),
    "lines": (lambda: LinesDecoder(500), [b"%d, %d\r\n" % (n, -n) for n in range(12)]),
    "counted lines": (
        lambda: LinesDecoder(500, counter_period=8),
        [b"%d %d\n" % (n % 8, n) for n in range(12)],
    ),
}


def rows(decoder, *chunks):
    """Each sample with its own counter, which is the same however samples were grouped into packets."""
    return [
        (None if packet.counter is None else (packet.counter + at) % decoder.counter_period, str(row))
        for chunk in chunks
        for packet in decoder.feed(chunk)
        for at, row in enumerate(packet.samples.tolist())
    ]


def counters(decoder, data):
    return [counter for counter, _ in rows(decoder, data)]


@pytest.mark.parametrize("name", STREAMS)
@given(st.data())
def test_any_cutting_of_any_stream_gives_the_same_samples(name, data):
    new_decoder, packets = STREAMS[name]
    spoil = st.one_of(st.none(), st.none(), st.none(), st.integers(0, 2), st.binary(max_size=40))
    spoils = data.draw(st.lists(spoil, min_size=len(packets), max_size=len(packets)))
    stream = b"".join(
        packet if how is None else packet * how if isinstance(how, int) else packet[:-1] + how
        for packet, how in zip(packets, spoils, strict=True)
    )
    cuts = [0, *sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=30))), len(stream)]
    whole = rows(new_decoder(), stream)
    assert rows(new_decoder(), *(stream[start:stop] for start, stop in pairwise(cuts))) == whole
    assert rows(new_decoder(), *(bytes([byte]) for byte in stream)) == whole
    assert len(rows(new_decoder(), b"".join(packets))) >= 11


@pytest.mark.parametrize("name", [*STREAMS, "movesense"])
@given(
    st.lists(
        st.binary(max_size=80)
        | st.sampled_from(
            [b"\xfe\xc6\1\1\xf2\1", b"\xa0", b"\xc0", b"\n", b"1 2\n", b"nan inf\n", b"9" * 600]
        ),
        max_size=20,
    )
)
def test_random_bytes_neither_crash_a_decoder_nor_pile_up_in_it(name, chunks):
    decoder = STREAMS[name][0]() if name in STREAMS else movesense.MovesenseDecoder(500)
    for chunk in chunks * 6:
        decoder.feed(chunk)
    assert len(pickle.dumps(decoder)) < 1200


def test_the_example_in_the_documentation_is_what_we_send_and_read():
    page = (Path(__file__).parents[3] / "docs/protocol.md").read_text()
    listed = bytes.fromhex("".join(re.findall(r"^    ((?:[0-9A-F]{2} ?)+)(?:  |$)", page, re.MULTILINE)))
    assert listed == fecg.START + fecg.STOP + FRAME
    [packet] = fecg.FecgDecoder().feed(listed)
    assert np.array_equal(packet.samples, [[0.1, -0.2], [838_860.7, np.nan]], equal_nan=True)
    assert packet.railed.tolist() == [[False, False], [True, False]]
    assert (packet.counter, packet.rate_hz, packet.lead_off_mask, packet.battery_percent) == (
        1000,
        500,
        2,
        87,
    )


def test_no_frame_with_one_bad_bit_or_one_byte_short_is_accepted():
    damaged = [FRAME[:at] + FRAME[at + 1 :] for at in range(len(FRAME))]
    damaged += [(int.from_bytes(FRAME) ^ 1 << bit).to_bytes(len(FRAME)) for bit in range(8 * len(FRAME))]
    good = fecg.encode_data(COUNTS, 5, 500, 1)
    for frame in damaged:
        assert [packet.counter for packet in fecg.FecgDecoder().feed(frame + good * 15)] == [5] * 15


@given(st.integers(0, len(FRAME)), st.integers(0, 20), st.binary(max_size=20))
def test_no_corrupted_frame_is_accepted(at, cut, inserted):
    stream = FRAME[:at] + inserted + FRAME[at + cut :] + bytes(600)
    assert len(fecg.FecgDecoder().feed(stream)) == stream.count(FRAME)


def test_unknown_frames_are_skipped_but_a_newer_version_or_nonsense_is_refused():
    assert len(fecg.FecgDecoder().feed(fecg.encode_frame(99, b"later") + FRAME)) == 1
    with pytest.raises(ProtocolError, match=r"version 2 .* Upgrade"):
        fecg.FecgDecoder().feed(fecg.encode_frame(fecg.TYPE_DATA, b"anything", version=2))
    for payload in (b"", FRAME[6:-5], FRAME[6:23]):
        with pytest.raises(ProtocolError, match="Check the firmware"):
            fecg.FecgDecoder().feed(fecg.encode_frame(fecg.TYPE_DATA, payload))


def test_the_cytons_scale_and_rail():
    [packet] = cyton.CytonDecoder(24).feed(cyton_frame(0) + cyton_frame(1, b"\x80\0\0"))
    assert packet.samples[:, 0] == pytest.approx([0.0223517, -187_500.02], rel=1e-5)
    assert packet.railed[:, 0].tolist() == [False, True]
    assert cyton.channel_command(1, 24) + cyton.channel_command(5, None) == b"x1060100Xx5161000X"


def test_every_assigned_stop_byte_of_the_cyton_is_accepted():
    stream = b"".join(cyton_frame(n, stop=0xC0 + n) for n in range(8))
    assert counters(cyton.CytonDecoder(24), stream) == list(range(7))


@pytest.mark.parametrize("lost_byte", range(cyton.FRAME_BYTES))
def test_a_short_cyton_frame_costs_only_itself(lost_byte):
    frames = [cyton_frame(n) for n in range(8)]
    frames[3] = frames[3][:lost_byte] + frames[3][lost_byte + 1 :]
    decoder = cyton.CytonDecoder(24)
    assert counters(decoder, b"".join(frames)) == [0, 1, 2, 4, 5, 6, 7]
    assert decoder.discarded_bytes == 32


@pytest.mark.parametrize("copies", [1, 2])
def test_a_damaged_cyton_counter_is_not_believed(copies):
    stream = b"".join(cyton_frame(n) * copies for n in (0, 1, 2, 131, 4, 5))
    assert counters(cyton.CytonDecoder(24), stream) == [0, 1, 2, 4, 5]


def test_movesense_stamps_become_a_counter_across_their_wrap():
    decoder = movesense.MovesenseDecoder(512)
    stamps_ms = [-63, -32, 0, 31, 94, 94, 225]  # one packet lost, one repeated, then an overflow
    packets = [packet for stamp in stamps_ms for packet in decoder.feed(movesense_packet(stamp))]
    assert [packet.counter for packet in packets] == [0, 16, 32, 48, 80, 80, 144]
    assert packets[0].samples[0, 0] == pytest.approx(0.38147, rel=1e-5)
    assert decoder.feed(movesense_packet(225 + 47))[0].counter == 144 + 24
    assert movesense.subscribe(500).hex(" ") == "01 63 2f 4d 65 61 73 2f 45 43 47 2f 35 30 30"


def test_movesense_replies():
    decoder = movesense.MovesenseDecoder(500)
    assert decoder.feed(b"\1\x63\xc8\0") == decoder.feed(b"") == decoder.feed(movesense_packet(0)[:20]) == []
    with pytest.raises(ProtocolError, match="refused"):
        decoder.feed(b"\1\x63\x01\xfb")  # old firmware's "no free slot", high byte first
    assert decoder.feed(b"\1\x63\x94\1") == [], "404 may answer the opening UNSUBSCRIBE"
    assert decoder.feed(movesense_packet(0))
    assert decoder.feed(b"\1\x63\x90\1") == [], "nor is a reply a refusal once ECG has come"


@pytest.mark.parametrize("line", [b"1,-2.5", b"1 -2.5 ", b"1;\t-2.5;", b"ch1:1,ch2: -2.5", b"1e0, -25e-1"])
@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r"])
def test_printed_lines_in_their_usual_forms(line, ending):
    stream = ending.join([b"7,7", b"ADC found at", b"72", *[line] * 6, b"# note", line, b""])
    [packet] = LinesDecoder(500, uv_per_count=2).feed(stream)
    assert packet.samples.tolist() == [[2, -5]] * 7


def test_a_damaged_line_is_a_missing_sample_and_a_rail_is_marked():
    [packet] = LinesDecoder(500, rails=(0, 1023)).feed(b"\n" + b"500\n" * 5 + b"5?0\n1023\n")
    assert np.array_equal(packet.samples[4:, 0], [500, np.nan, 1023], equal_nan=True)
    assert packet.railed[4:, 0].tolist() == [False, False, True]
