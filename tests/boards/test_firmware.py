"""The C firmware: on this machine against a simulated chip, and on an emulated Cortex-M4."""

import ctypes
import re
import subprocess
from contextlib import contextmanager
from ctypes import byref, c_bool, c_int, c_int32, c_size_t, c_uint8, c_uint16, c_uint32, c_void_p

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.scoring import match_beats
from firmware_bridge.protocols import fecg
from firmware_bridge.simulation import Scenario, Wearer
from tests.edge.daemon.rig import finished, table

ADS1299, ADS1299_4, ADS1292R, ADS1292 = 0x3E, 0x3C, 0x73, 0x53
OK, NO_CHIP, BAD_CONFIG, WRITE_FAILED = range(4)
FULL_SCALE = 2**23 - 1


def structure(**fields):
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


Config = structure(rate_hz=c_uint16, gain=c_uint8, channel_mask=c_uint8, sense_lead_off=c_bool)
Device = structure(spi=c_void_p, big=c_bool, channels=c_uint8, mask=c_uint8, leads=c_uint8, pv=c_uint32)
Header = structure(
    index=c_uint32, mhz=c_uint32, pv=c_uint32, lead_off=c_uint16, leads=c_uint8, run=c_uint8, battery=c_uint8
)


@pytest.fixture(scope="module")
def c(make):
    library = ctypes.CDLL(make("host.so", "gcc"))
    library.ads_read.restype = library.fecg_stream_init.restype = c_bool
    library.fecg_buffer_take.restype, library.fecg_battery_percent.restype = c_bool, c_uint8
    library.fecg_seal.restype = library.fecg_stream_pending.restype = c_size_t
    return library


def start(c, chip, rate_hz=500, gain=12, mask=3, stuck=-1):
    device = Device()
    c.sim_power_on(chip)
    c_int.in_dll(c, "sim_stuck_register").value = stuck
    spi = c_void_p.in_dll(c, "sim_spi")
    return c.ads_start(byref(device), byref(spi), byref(Config(rate_hz, gain, mask, True))), device


def read(c, device, input_uv, loose_p=0, loose_n=0):
    counts, lead_off = (c_int32 * 8)(), c_uint16()
    c.sim_convert((c_int32 * 8)(*(round(1000 * uv) for uv in input_uv)), loose_p, loose_n)
    assert c.ads_read(byref(device), counts, byref(lead_off))
    assert c_int.in_dll(c, "sim_violations").value == 0
    return np.array(counts[: device.leads]), lead_off.value


@pytest.mark.parametrize(
    ("chip", "gain", "mask", "registers"),
    [
        (ADS1299, 24, 0x0F, "3e 95 c0 ec 00 60 60 60 60 81 81 81 81 0f 0f 0f 01 00 00 00 00 00 00 02"),
        (ADS1292R, 12, 0x02, "73 02 e0 10 81 60 2c 0c 00 02 03"),
        (ADS1292R, 12, 0x03, "73 02 e0 10 60 60 2f 07 00 02 03"),
        (ADS1292, 12, 0x02, "53 02 e0 10 81 60 2c 0c 00 02 07"),
    ],
)
def test_the_registers_are_those_of_the_data_sheet(c, chip, gain, mask, registers):
    assert start(c, chip, gain=gain, mask=mask)[0] == OK
    assert bytes((c_uint8 * 24).in_dll(c, "sim_registers")).hex(" ").startswith(registers)


@pytest.mark.parametrize(
    ("chip", "gains"),
    [(ADS1299, (1, 2, 4, 6, 8, 12, 24)), (ADS1299_4, (24,)), (ADS1292R, (1, 2, 3, 4, 6, 8, 12))],
)
def test_microvolts_in_are_microvolts_out_at_every_gain_and_rate(c, chip, gains):
    for gain in gains:
        for rate_hz in (250, 500, 1000):
            status, device = start(c, chip, rate_hz, gain)
            counts, _ = read(c, device, [50_000, -12_345])
            assert (status, c.sim_rate_hz()) == (OK, rate_hz)
            assert counts * device.pv / 1e6 == pytest.approx([50_000, -12_345], abs=1.2)


def test_loose_electrodes_and_rails_belong_to_the_right_lead(c):
    _, device = start(c, ADS1299, mask=0b1010_0110)
    counts, lead_off = read(c, device, [0, 1e6, -1e6, 0, 0, 0, 0, 0], loose_p=0b1000_0101)
    assert (counts.tolist(), lead_off) == ([FULL_SCALE, -FULL_SCALE - 1, 0, 0], 0b1010)
    _, device = start(c, ADS1292R)
    assert [read(c, device, [], loose_p)[1] for loose_p in (1, 2)] == [1, 2]


@pytest.mark.parametrize(
    ("chip", "mask"), [(ADS1299, 0xFF), (ADS1299, 0b0110), (ADS1292R, 1), (ADS1292R, 2), (ADS1292R, 3)]
)
def test_the_common_electrode_carries_one_current_and_takes_every_lead_off_with_it(c, chip, mask):
    _, device = start(c, chip, mask=mask)
    registers = (c_uint8 * 24).in_dll(c, "sim_registers")
    assert (registers[0x10] if chip == ADS1299 else registers[7] & 0b1010).bit_count() == 1
    assert read(c, device, [], loose_n=0xFF)[1] == 2**device.leads - 1


def test_the_driver_says_why_it_cannot_start(c):
    assert [start(c, chip)[0] for chip in (0x00, 0xFF, 0x92)] == [NO_CHIP] * 3
    for config in ({"gain": 24}, {"rate_hz": 300}, {"mask": 4}, {"mask": 0}):
        assert start(c, ADS1292R, **config)[0] == BAD_CONFIG
    assert [start(c, ADS1299, stuck=register)[0] for register in (1, 3, 5)] == [WRITE_FAILED] * 3
    _, device = start(c, ADS1299)
    assert not c.ads_read(byref(device), (c_int32 * 8)(), byref(c_uint16())), "nothing has been converted"


@given(st.data())
def test_the_encoder_agrees_with_python_byte_for_byte(c, data):
    leads = data.draw(st.integers(1, 16))
    count = st.integers(-(2**23) - 2, 2**23 + 2) | st.just(-(2**31))
    counts = np.array(
        data.draw(st.lists(st.lists(count, min_size=leads, max_size=leads), min_size=1, max_size=10))
    )
    index, mhz, pv = (data.draw(st.integers(1, 2**32 - 1)) for _ in range(3))
    lead_off, run, battery = (data.draw(st.integers(0, top)) for top in (2**16 - 1, 255, 100))
    frame = ctypes.create_string_buffer(512)
    for position, value in enumerate(counts.ravel().tolist()):
        c.fecg_put_count(frame, c_size_t(position), value)
    length = c.fecg_seal(
        frame, byref(Header(index, mhz, pv, lead_off, leads, run, battery)), c_size_t(counts.size)
    )

    sent = np.where(counts == -(2**31), fecg.MISSING, np.clip(counts, -FULL_SCALE, FULL_SCALE))
    options = {"lead_off_mask": lead_off, "run": run, "battery_percent": battery}
    assert frame.raw[:length] == fecg.encode_data(sent, index, mhz / 1000, pv, **options)
    [packet] = fecg.FecgDecoder().feed(frame.raw[:length])
    assert np.allclose(
        packet.samples, np.where(sent == fecg.MISSING, np.nan, sent * (pv / 1e6)), equal_nan=True
    )


def test_the_stream_obeys_commands_and_drops_whole_frames_when_the_link_is_busy(c):
    stream, decoder = ctypes.create_string_buffer(1024), fecg.FecgDecoder()

    def run(command, indices, link_free=True):
        sent, pointer = b"", c_void_p()
        for byte in command:
            c.fecg_stream_receive(stream, byte)
        for index in indices:
            c.fecg_stream_sample(stream, index, (c_int32 * 4)(index), 0)
            if link_free:
                waiting = c.fecg_stream_pending(stream, byref(pointer))
                sent += ctypes.string_at(pointer, waiting)
                c.fecg_stream_sent(stream, c_size_t(waiting))
        return [(packet.counter, len(packet.samples)) for packet in decoder.feed(sent)]

    assert not c.fecg_stream_init(stream, 500, 17, 1)
    assert c.fecg_stream_init(stream, 500, 4, 1)
    assert run(fecg.START[:-1] + b"?", range(40)) == []
    assert run(b"\xfe" + fecg.START, range(40, 76)) == [(40, 18), (58, 18)]
    assert run(b"", range(76, 130), link_free=False) == []
    assert run(fecg.START, range(130, 148)) == [(76, 18), (130, 18)]
    assert run(fecg.STOP, range(148, 200)) == []
    assert decoder.discarded_bytes == 0


@given(st.integers(1, 8), st.lists(st.tuples(st.integers(1, 40), st.integers(0, 30)), max_size=30))
def test_the_buffer_gives_back_what_was_put_and_loses_only_the_oldest(c, leads, steps):
    capacity, buffer = 16, ctypes.create_string_buffer(64)
    storage = ctypes.create_string_buffer(capacity * (3 * leads + 2))
    c.fecg_buffer_init(buffer, storage, c_size_t(len(storage)), leads)
    index, counts, lead_off, end = c_uint32(), (c_int32 * 8)(), c_uint16(), 0

    def values(at):
        return [(at * 1_000_003 + lead * 2**21) % 2**24 - 2**23 for lead in range(leads)]

    for count, skipped in steps:
        put = [at for at in range(end, end + count + 1) if at != end + skipped or at == end + count]
        for at in put:
            c.fecg_buffer_put(buffer, at, (c_int32 * 8)(*values(at)), at % 256)
        end, taken = put[-1] + 1, []
        while c.fecg_buffer_take(buffer, byref(index), counts, byref(lead_off)):
            assert (counts[:leads], lead_off.value) == (values(index.value), index.value % 256)
            taken.append(index.value)
        assert taken == [at for at in put if count < capacity or at >= end - capacity * 7 // 8]


def test_the_battery_level_rises_with_the_voltage_and_is_unknown_without_a_cell(c):
    levels = [c.fecg_battery_percent(millivolts) for millivolts in range(3000, 4300)]
    assert levels == sorted(levels)
    assert set(levels) == set(range(101))
    assert {c.fecg_battery_percent(millivolts) for millivolts in (0, 1200, 5000)} == {fecg.BATTERY_UNKNOWN}


def test_cppcheck_finds_nothing(make):
    make("lint", "cppcheck")


@contextmanager
def qemu(program, elf, signal):
    command = [program("qemu-system-arm"), "-M", "mps2-an386", "-display", "none", "-monitor", "none"]
    command += ["-nic", "none", "-serial", "pty", "-kernel", elf]
    command += ["-device", f"loader,file={signal},addr=0x21000000,force-raw=on"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            yield next(found[0] for line in process.stdout if (found := re.search(r"/dev/pts/\d+", line)))
        finally:
            process.kill()


def test_a_cortex_m4_feeds_fecg_monitor_in_real_time(make, program, tmp_path):
    wearer = Wearer(Scenario(duration_s=60, leads=4, rate_hz=500, fetal_bpm=140), seed=0)
    nanovolts = np.rint(1000 * wearer.render(0, 60).samples)
    np.r_[len(nanovolts), nanovolts.ravel()].astype("<i4").tofile(tmp_path / "signal")
    with qemu(program, make("cortex_m4.elf", "arm-none-eabi-gcc"), tmp_path / "signal") as port:
        result = finished("monitor", port, "--out", tmp_path / "runs", "--duration", 16, "--no-web")
    assert result.returncode == 0, result.stderr
    [run] = (tmp_path / "runs").iterdir()
    beats_s = [float(row["time_s"]) for row in table(run / "beats.csv") if row["heart"] == "fetal"]
    rates = [float(row["fetal_bpm"]) for row in table(run / "rates.csv") if row["fetal_bpm"]]
    assert match_beats(beats_s, wearer.fetal_beats_s, 16).f1 > 95
    assert np.median(rates) == pytest.approx(140, abs=5)
