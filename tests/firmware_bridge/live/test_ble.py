"""Unmodified bleak against a stand-in BlueZ, always on a private bus."""

import numpy as np
import pytest
from bleak.exc import BleakDBusError

from boards.errors import FecgError
from firmware_bridge.links import bluetooth
from firmware_bridge.live import open_board
from firmware_bridge.protocols import fecg, movesense
from hil_tests.virtual import bluez
from hil_tests.virtual.bus import VARIABLE, PrivateBus
from tests.firmware_bridge.live.rig import Samples, listen, ramp, stepped


@pytest.fixture(autouse=True)
def no_real_bus(program, monkeypatch, tmp_path):
    program("dbus-daemon")
    monkeypatch.setenv(VARIABLE, f"unix:path={tmp_path}/absent")


@pytest.mark.parametrize(
    ("kind", "name", "rate_hz"),
    [("movesense", "Movesense virtual", 512), ("movesense", "movesense", 512), ("fecg-ble", "fecg", 500)],
)
def test_a_board_is_found_by_its_name_and_known_by_its_service(kind, name, rate_hz):
    with stepped(kind) as board:
        assert board.open(source=f"ble:{name}", board=None).info.rate_hz == rate_hz


def test_scanning_stops_before_connecting_and_notifications_precede_commands():
    with stepped("movesense") as board:
        board.open().close()
        calls = list(board.far_end.calls)
        assert not board.far_end.connected, "a link left open would hide the board from the next run"
    order = [
        calls.index(name) for name in ("StopDiscovery", "Connect", "StartNotify", "WriteValue", "Disconnect")
    ]
    assert order == sorted(order)


@pytest.mark.parametrize(("kind", "sleeps"), [("movesense", True), ("fecg-ble", False)])
def test_a_closed_board_is_let_go_and_found_again_by_its_address(kind, sleeps):
    with stepped(kind) as board:
        source = board.open(source=f"ble:{board.far_end.name}")
        assert (source.address, source.sleeps, source.replayed) == (board.port, sleeps, False)
        source.close()
        assert board.far_end.receive() == [movesense.UNSUBSCRIBE if sleeps else fecg.STOP]
        assert not board.far_end.connected
        board.sleep(0.1)
        board.far_end.add_neighbour(board.far_end.name)
        assert listen(board.open(source=source.address), 1).gaps_s == []


@pytest.mark.parametrize("left_connected", [False, True])
@pytest.mark.parametrize("name", ["fecg virtual", "fecg"])
def test_two_belts_of_one_name_are_never_chosen_between(name, left_connected):
    with stepped("fecg-ble") as board:
        board.far_end.add_neighbour("fecg virtual")
        board.far_end.set_connected(left_connected)
        with pytest.raises(FecgError, match=f"Give one address: {bluez.ADDRESS}, {bluez.NEIGHBOUR_ADDRESS}"):
            board.open(source=f"ble:{name}")
        assert "Connect" not in board.far_end.calls


def test_a_second_monitor_is_refused_a_belt_and_leaves_the_first_connected():
    with stepped("fecg-ble") as board:
        first = board.open()
        with pytest.raises(FecgError, match="in use by another monitor"):
            board.open(clock=None)
        assert listen(first, 3).gaps_s == []
        assert "Disconnect" not in board.far_end.calls


def test_a_late_not_found_to_the_opening_unsubscribe_is_no_refusal():
    with stepped("movesense") as board:
        board.device.answers_late = True
        assert listen(board.open(), 1).gaps_s == []


def test_a_sensor_that_has_no_ecg_is_still_reported():
    with stepped("movesense") as board:
        board.device.receive = lambda _: [movesense.NOT_FOUND_REPLY]
        with pytest.raises(FecgError, match=r"sends no ECG \(status 404\)"):
            board.open()


def test_connections_that_abort_are_tried_again():
    with stepped("movesense") as board:
        board.far_end.aborts = 5
        assert listen(board.open(), 1).gaps_s == []
        assert board.far_end.calls.count("Connect") == 6


def test_wifi_is_blamed_when_connections_keep_failing():
    with stepped("movesense") as board:
        board.far_end.aborts = 100
        with pytest.raises(FecgError, match=r"connection abort.*Wi-Fi.*USB Bluetooth adapter"):
            board.open()


def test_a_board_left_connected_by_a_crash_is_found_without_advertising():
    with stepped("movesense") as board:
        board.far_end.set_connected(True)
        assert listen(board.open(source="ble:Movesense virtual"), 1).gaps_s == []
        assert "StartDiscovery" not in board.far_end.calls


def test_a_silent_board_is_disconnected_and_connected_again():
    with stepped("movesense", stalls=((2, 2.5),)) as board:
        source = board.open()
        listen(source, 8)
        assert board.far_end.calls.count("Connect") >= 2
        assert source.counts.reconnections == 1


@pytest.mark.parametrize("kind", ["movesense", "fecg-ble"])
def test_empty_notifications_and_silent_old_firmware_are_no_trouble(kind):
    with stepped(kind) as board:
        board.device.answers = False
        packets = board.device.packets
        board.device.packets = lambda *signal: [b"", *packets(*signal)]
        assert listen(board.open(), 3).gaps_s == []


@pytest.mark.parametrize(("kind", "mtu"), [("movesense", 247), ("fecg-ble", 247), ("fecg-ble", 23)])
def test_notifications_delivered_twice_do_not_stretch_time(kind, mtu):
    with stepped(kind, ramp(6, leads=1), mtu=mtu) as board:
        board.far_end.echo = True
        heard = listen(board.open(), 5)
    assert heard.gaps_s == []
    assert np.abs(heard.time_error_s).max() < 0.003


@pytest.mark.parametrize(("mtu", "level_uv"), [(23, 0), (24, 1e9), (27, -1e9), (100, 5), (517, 5)])
def test_our_protocol_works_at_any_mtu_even_when_flat_or_railed(mtu, level_uv):
    with stepped("fecg-ble", Samples(np.full((1000, 4), float(level_uv)), 500), mtu=mtu) as board:
        heard = listen(board.open(), 2)
    assert heard.samples.shape == (1000, 4)


@pytest.mark.parametrize(("kind", "mtu"), [("movesense", 23), ("fecg-ble", 23), ("movesense", 65)])
def test_packets_cut_short_are_blamed_on_the_mtu(kind, mtu):
    with stepped(kind, mtu=mtu) as board:
        board.far_end.splits = False
        with pytest.raises(FecgError, match=f"MTU is too small: .* {mtu - 3} bytes. .*ask for an MTU of 247"):
            board.open()


def test_a_link_too_slow_for_the_stream_is_blamed_on_the_mtu(caplog):
    with stepped("fecg-ble", ramp(12, leads=1), mtu=23, loss=0.3) as board:
        listen(board.open(), 11.5)
    assert "samples are being lost" in caplog.text
    assert "MTU is too small" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"board": "fecg"}, "wrong board.* Use --board movesense"),
        ({"board": "cyton"}, "no BLE link. Give its serial port"),
        ({"source": "ble:another"}, "ble:another: not found. Switch the board on"),
        ({"source": "ble:"}, "needs a name or an address"),
        ({"rate_hz": 500}, "does not offer 500 Hz. Try --rate 512"),
        ({"rate_hz": 300}, "--rate must be one of"),
    ],
)
def test_wrong_options_get_their_remedy(options, message):
    with stepped("movesense") as board, pytest.raises(FecgError, match=message):
        board.open(**options)


def test_an_adapter_that_is_off():
    with stepped("movesense") as board:
        board.far_end.objects[bluez.ADAPTER_PATH][1]["Powered"] = False
        with pytest.raises(FecgError, match=r"Bluetooth is off. Run `sudo rfkill unblock"):
            board.open()


def test_no_adapter():
    with stepped("movesense") as board:
        board.far_end.objects.clear()
        with pytest.raises(FecgError, match=r"no Bluetooth LE adapter. Plug in"):
            board.open()


def test_no_bluez_and_no_bus():
    bus = PrivateBus()
    try:
        with pytest.raises(FecgError, match="Install BlueZ"):
            open_board("ble:belt")
    finally:
        bus.close()
    with pytest.raises(FecgError, match="Install BlueZ"):
        open_board("ble:belt")


def test_no_permission():
    with pytest.raises(FecgError, match="usermod -aG bluetooth"), bluetooth._adapter_faults():
        raise BleakDBusError("org.freedesktop.DBus.Error.AccessDenied", [])
