"""Both Arduino sketches, on a simulated board with stand-ins for its core and for ArduinoBLE."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from boards.errors import FecgError
from boards.profile import load_profile
from edge import Engine
from edge.scoring import match_beats
from firmware_bridge.protocols import fecg
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from tests.boards.sketch import BOOT_S, CORES, FIRMWARE, STEP_UV, monitored
from tests.firmware_bridge.live.rig import Samples, listen, ramp

GUIDE = FIRMWARE.parents[1] / "docs/guides/build-a-belt.md"
RAMP_UV = ramp(60, leads=8).samples
ONE_OF_EACH_CORE = ["Nano 33 BLE", "ESP32", "Nano 33 IoT"]
ALL_RECORDS = bool(os.environ.get("FECG_ALL_RECORDS"))


@pytest.fixture
def belt(sketch):
    return lambda board="Nano 33 BLE", *settings: sketch("FecgBle", board, *settings, signal_uv=RAMP_UV)


def streaming(board, mtu=242, **orders):
    board.run(BOOT_S)
    board.run(1, **orders, connect=1, mtu=mtu, subscribe=1, write=fecg.START)
    return board


def gaps_s(packets, ramp_uv=RAMP_UV):
    """Checks that every sample of the ramp has its own index, and returns the lengths of the gaps."""
    index = np.concatenate([packet.counter + np.arange(len(packet.samples)) for packet in packets])
    samples = np.concatenate([packet.samples for packet in packets])
    first = round(samples[0, 0] / RAMP_UV[1, 0])
    assert np.abs(samples - ramp_uv[index - index[0] + first, : samples.shape[1]]).max() < 2 * STEP_UV
    steps = np.diff(index)
    return ((steps[steps != 1] - 1) / 500).tolist()


def seconds_in(packets):
    return sum(len(packet.samples) for packet in packets) / 500


def test_the_serial_sketch_builds_with_the_real_avr_core_and_fits_an_uno(make, program):
    if not Path("/usr/share/arduino/hardware/arduino/avr").is_dir():
        pytest.skip("arduino-core-avr is not installed")
    sizes = subprocess.check_output([program("avr-size"), make("uno.elf", "avr-g++")], text=True)
    code, initialised, zeroed = map(int, sizes.splitlines()[1].split()[:3])
    assert code + initialised < 32_256
    assert initialised + zeroed < 2048 - 400, "the stack needs the rest"


@pytest.mark.parametrize("buffer_bytes", [63, 0], ids=["reports its room", "always reports no room"])
def test_the_serial_sketch_streams_and_a_missed_conversion_is_a_gap(sketch, buffer_bytes):
    board = sketch("FecgSerial", "ESP32-C3", signal_uv=RAMP_UV)
    board.run(BOOT_S, serial_buffer=buffer_bytes)
    board.run(2, serial=fecg.START)
    board.run(1, freeze=5000)
    packets = board.take_packets()
    assert seconds_in(packets) > 2.9
    [gap_s] = gaps_s(packets)
    assert gap_s <= 0.006


@pytest.mark.parametrize("name", list(CORES)[:4])
def test_the_default_pins_are_free_on_each_board_and_are_those_of_the_guide(belt, name):
    board = streaming(belt(name), pins=1)
    assert seconds_in(board.take_packets()) > 0.7
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in GUIDE.read_text().splitlines()]
    column = next(row for row in rows if row[:1] == ["ADS1299"]).index(name)
    wired = [next(row[column] for row in rows if row[:1] == [pin]) for pin in ("CS", "DRDY", "RESET")]
    assert board.printed[-1].split() == [pin.lstrip("D") for pin in wired]


def test_the_belt_advertises_what_the_profile_looks_for(belt):
    board, ble = belt(), load_profile("fecg").ble
    board.run(BOOT_S)
    board.run(0.01, describe=1)
    name, *uuids = board.printed[-1].split()
    assert name.startswith(ble.name_prefix)
    assert uuids == [ble.service, ble.write, ble.notify]


@pytest.mark.parametrize("name", ONE_OF_EACH_CORE)
def test_a_stall_of_two_seconds_loses_nothing_and_a_longer_one_is_one_gap(belt, name):
    board = streaming(belt(name), interval=30_000)
    board.run(2, stall=1)
    board.run(2, stall=0)
    board.run(5, stall=1)
    board.run(2, stall=0)
    packets = board.take_packets()
    assert gaps_s(packets) == [pytest.approx(5 - 2.2, abs=0.25)]
    assert packets[-1].counter / 500 > 11.7, "it has caught up"


@pytest.mark.parametrize("mtu", [33, 64, 185, 241, 242, 247, 517])
def test_any_mtu_that_carries_the_stream_will_do_and_it_may_change(belt, mtu):
    board = streaming(belt(), mtu=23)
    board.run(6, mtu=mtu)
    assert max(map(len, board.sent)) == min(mtu - 3, fecg.USUAL_FRAME_BYTES)
    packets = board.take_packets()
    assert gaps_s(packets) == []
    assert seconds_in(packets) > 6.7


def test_a_conversion_that_the_sampler_misses_is_a_gap(belt):
    board = streaming(belt())
    board.run(3)  # so that the buffer has been filled once
    board.run(1, freeze=21_000)
    assert gaps_s(board.take_packets()) == [pytest.approx(0.02, abs=0.005)]


def test_lead_off_and_battery_reach_the_host(belt):
    board = streaming(belt(), battery=4200)
    board.run(10, loose=0b0100, battery=3710)
    packets = board.take_packets()
    assert (packets[0].lead_off_mask, packets[0].battery_percent) == (0, 100)
    assert (packets[-1].lead_off_mask, packets[-1].battery_percent) == (0b0100, pytest.approx(15, abs=2))


@pytest.mark.parametrize("name", ONE_OF_EACH_CORE)
def test_it_converts_only_for_a_listener_and_each_start_is_a_new_run(belt, name):
    board, runs = belt(name), []

    def state():
        return board.converting, board.on_standby, board.advertising

    board.run(BOOT_S)
    assert state() == (False, True, True)
    board.run(1, connect=1, mtu=242, write=fecg.START[:4])
    board.run(1, write=fecg.START[4:])
    assert state() == (False, True, False), "nobody is subscribed"
    for begin, end in [
        ({"subscribe": 1}, {"write": fecg.STOP}),
        ({"write": fecg.START}, {"subscribe": 0}),
        ({"subscribe": 1}, {"disconnect": 1}),
    ]:
        board.run(1, **begin)
        board.run(0.5, write=fecg.START)
        board.run(0.1, stall=1)
        packets = board.take_packets()
        assert (packets[0].counter, gaps_s(packets)) == (0, [])
        runs += {packet.run for packet in packets}
        board.run(BOOT_S if "disconnect" in end else 0.1, **end, stall=0)
        assert state() == (False, True, "disconnect" in end)
        board.sent.clear()
    assert len(runs) == len(set(runs)) == 3
    board.run(45)
    board.run(1, connect=1, subscribe=1)
    assert state() == (False, True, False), "a disconnection counts as stop"


@pytest.mark.parametrize("name", ONE_OF_EACH_CORE)
def test_twenty_disconnections_with_packets_pending_cost_eight_leads_nothing(sketch, name):
    sawtooth_uv = np.tile(RAMP_UV[:10_000], (4, 1))  # a longer ramp would show the rounding of the scale
    board = sketch("FecgBle", name, "FECG_CHANNELS=255", signal_uv=sawtooth_uv)
    board.order(interval=30_000)
    for count in range(20):
        streaming(board, stall=0)
        board.run(0.5 if count % 5 == 4 else 0.04, stall=1)  # the longer stall leaves a write waiting
        board.order(disconnect=1)
    board.run(0.01)
    assert len(board.flushed) == 20 and min(board.flushed) > 0
    board.sent.clear()
    streaming(board, stall=0).run(10)
    packets = board.take_packets()
    assert (packets[0].counter, packets[0].samples.shape[1], gaps_s(packets, sawtooth_uv)) == (0, 8, [])
    assert seconds_in(packets) > 10.7


@pytest.mark.parametrize("name", ONE_OF_EACH_CORE)
def test_a_write_that_waits_for_longer_than_any_connection_restarts_the_board(belt, name):
    board = streaming(belt(name))
    board.run(39, stall=1)
    assert board.restarts == 0
    board.run(2 + BOOT_S)
    assert (board.restarts, board.advertising) == (1, True)


def test_a_belt_left_connected_by_a_crash_is_found_by_its_name(belt, program):
    program("dbus-daemon")
    with monitored(belt(), 242, left_open_as="ble:fecg-belt") as source:
        assert listen(source, 1).gaps_s == []


def test_each_fault_is_printed_and_is_in_the_guide(belt):
    board = belt()
    board.run(3, chip=0, radio=0)
    board.run(3, chip=0x73)  # two channels, of the four that are asked for
    board.run(3, chip=0x3E)
    assert not board.advertising
    board.order(radio=1)
    streaming(board)
    board.run(0.1, write=fecg.STOP)
    board.run(1.5, chip=0, write=fecg.START)
    board.run(2, chip=0x3E)
    assert board.converting
    said = [re.split("[;]| as ", line)[0] for line in dict.fromkeys(board.printed)]
    assert said == [
        "ADS129x: no chip answers",
        "ADS129x: the chip has no such rate, gain or channel",
        "BLE: the radio does not start",
        "BLE: advertising",
    ]
    sources = [FIRMWARE / "src/fecg_arduino.h", FIRMWARE / "examples/FecgBle/FecgBle.ino"]
    messages = re.findall(r'println\("([^;"]*)', "".join(path.read_text() for path in sources))
    assert len(messages) == 5
    manual = GUIDE.read_text() + (GUIDE.parents[1] / "troubleshooting.md").read_text()
    assert [message for message in messages if message not in manual] == []


def fetal_beats(blocks, info):
    engine = Engine(info)
    results = [*map(engine.push, blocks), engine.flush()]
    return [beat for result in results for beat in result.beats if beat.heart == "fetal"]


@pytest.mark.parametrize(("name", "leads", "mtu"), [("Nano 33 BLE", 1, 23), ("ESP32", 8, 242)])
def test_challenge_records_come_through_radio_stalls_whole(sketch, data, program, name, leads, mtu):
    """One record is played. With FECG_ALL_RECORDS=1 and `-s`, all are, and the figures are printed."""
    program("dbus-daemon")
    settings = f"FECG_CHANNELS={2**leads - 1}", "FECG_RATE_HZ=1000"
    stalls = [(start_s, 1.0) for start_s in range(3, 60, 7)]
    scores, agreed = [], []
    for path in sorted(data.glob(f"test/cinc2013/{'*' if ALL_RECORDS else 'a10'}.hea")):
        four_uv = np.nan_to_num(np.concatenate([block.samples for block in open_recording(path)]))
        file_uv = np.column_stack([four_uv, four_uv - np.roll(four_uv, 1, axis=1)])[:, :leads]
        with monitored(sketch("FecgBle", name, *settings, signal_uv=file_uv), mtu, stalls) as source:
            heard = listen(source, 60)
            assert (source.counts.lost_samples, source.counts.discarded_bytes) == (0, 0)
        assert all(block.link_up for block in heard.blocks)
        assert np.abs(heard.samples[: len(file_uv)] - file_uv).max() < STEP_UV
        found = [fetal_beats(one, source.info) for one in (Samples(file_uv, 1000), heard.blocks)]
        from_file, from_belt = ([beat.time_s for beat in beats] for beats in found)
        reference_s = read_beats(find_beats(path), open_recording(path))
        scores.append([match_beats(found_s, reference_s, 60).f1 for found_s in (from_file, from_belt)])
        for beats, others_s in zip(found, (from_belt, from_file), strict=True):
            agreed += [np.abs(np.subtract(others_s, b.time_s)).min() < 0.05 for b in beats if b.reliable]
    (file_f1, belt_f1), agreement = np.mean(scores, axis=0), 100 * np.mean(agreed)
    print(f"\nMTU {mtu}: F1 {belt_f1:.2f}, from the file {file_f1:.2f}, reliable beats agree {agreement:.2f}")
    assert file_f1 > 50, "two failures would agree too"
    assert belt_f1 == pytest.approx(file_f1, abs=1)
    assert agreement > 98, "a converter's rounding moves only the beats that were doubtful"


@pytest.mark.parametrize(("stall_s", "gaps", "reconnections"), [(2, 0, 0), (3.5, 1, 0), (7, 1, 1)])
def test_the_monitor_keeps_time_through_any_stall(belt, program, stall_s, gaps, reconnections):
    program("dbus-daemon")
    with monitored(belt(), 242, [(4, stall_s), (16, 2)]) as source:
        heard = listen(source, 22)
        assert (len(heard.gaps_s), source.counts.reconnections) == (gaps, reconnections)
    assert np.abs(heard.time_error_s).max() < (0.1 if reconnections else 0.001)


def test_a_link_that_is_slow_to_catch_up_is_not_taken_for_a_fast_clock(belt, program):
    program("dbus-daemon")
    board = belt("Nano 33 BLE", "FECG_CHANNELS=1")
    board.order(interval=30_000)  # 2.7 kB/s for a stream of 2.2
    with monitored(board, 23, [(12, 2)]) as source:
        assert listen(source, 35).gaps_s == []


def test_a_link_too_slow_for_the_stream_is_blamed_on_the_mtu(belt, program):
    program("dbus-daemon")
    with monitored(belt(), 23) as source, pytest.raises(FecgError, match="MTU is too small"):
        listen(source, 40)
