"""Serial boards through real pyserial on a pty: set-up, and a remedy for each way of failing."""

import os
import socket
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from serial.tools import list_ports

from boards.errors import FecgError
from boards.profile import load_profile
from firmware_bridge.links.link import LinkError
from firmware_bridge.links.serial_port import PORT_ERRORS, SerialLink
from firmware_bridge.live import is_live, open_board
from firmware_bridge.protocols import fecg
from hil_tests.virtual import Faults, VirtualBoard
from hil_tests.virtual.pty_port import PtyPort
from tests.firmware_bridge.live.rig import Samples, listen, ramp, stepped, write_profile


def usb(device, serial_number="A1"):
    return SimpleNamespace(device=device, vid=0x0403, pid=0x6015, serial_number=serial_number, location="1-1")


def cyton_profile(folder, gain):
    return write_profile(folder, f'protocol = "cyton"\ngain = {gain}\n[serial]\nbaud = 115200')


def test_what_is_a_board_and_what_a_recording(tmp_path):
    (tmp_path / "belt").symlink_to("/dev/ttyUSB7")
    boards = ["/dev/ttyUSB7", "COM3", "ble:Movesense", "socket://pi:9", str(tmp_path / "belt")]
    assert all(map(is_live, boards))
    assert not any(map(is_live, ["a01.hea", "COM3.csv", "/dev/shm/a01.edf", str(tmp_path)]))


@pytest.mark.parametrize("kind", ["fecg", "cyton", "lines"])
def test_leads_are_chosen_as_in_files(kind):
    with stepped(kind, ramp(leads=4)) as board:
        source = board.open(leads="4,CH2")
        assert source.info.labels == ("ch4", "ch2")
        assert listen(source, 1).samples[0] == pytest.approx([300, 100], abs=0.3)
        source.close()
        with pytest.raises(FecgError, match="no lead 9"):
            board.open(leads="9")


def test_a_profile_labels_leads_and_so_keeps_the_chest_out(tmp_path):
    text = 'protocol = "fecg"\nlabels = ["chest", "left", "right"]\n[serial]\nbaud = 9600'
    with stepped(write_profile(tmp_path, text), ramp(leads=3)) as board:
        assert board.open().info.labels == ("left", "right")
    with (
        stepped(tmp_path / "mine.toml") as board,
        pytest.raises(FecgError, match=r"sends 2 leads .* labels 3"),
    ):
        board.open()


def test_missing_samples_loose_leads_and_counts_pass_through():
    samples, off = np.arange(2000.0).reshape(-1, 2), np.zeros((1000, 2), bool)
    samples[100:103, 0], off[400:600, 1] = np.nan, True
    with stepped("fecg", Samples(samples, 500, off, calibrated=False)) as board:
        source = board.open()
        blocks = [block for block in source if len(block.samples)]
    assert source.info.unit == "counts"
    assert np.array_equal(np.concatenate([block.samples for block in blocks]), samples, equal_nan=True)
    flags = [np.zeros(b.samples.shape, bool) if b.lead_off is None else b.lead_off for b in blocks]
    assert np.array_equal(np.concatenate(flags), off)


def test_the_cyton_is_stopped_before_it_is_set_up_and_its_daisy_is_detached():
    with stepped("cyton") as board:
        board.device.streaming = board.device.daisy = True
        source = board.open()
        heard = listen(source, 2)
        source.close()
        board.sleep(0.1)
    unused = [b"x%d161000X" % channel for channel in range(3, 9)]
    assert board.device.commands == [b"s", b"v", b"c", b"x1050100X", b"x2050100X", *unused, b"b", b"s"]
    assert np.ptp(heard.time_error_s) < 0.003


@pytest.mark.parametrize("gain", [1, 8, 24])
def test_the_cytons_scale_follows_its_gain_on_every_connection(tmp_path, gain):
    with stepped(
        cyton_profile(tmp_path, gain), Samples(np.full((9000, 1), 1234.0), 250), resets_s=(2,)
    ) as board:
        heard = listen(board.open(), 9)
        assert board.device.gains[0] == gain
    assert len(heard.gaps_s) == 1
    assert heard.samples == pytest.approx(1234, abs=0.3)


def test_a_cyton_that_refuses_its_settings_is_not_used():
    with stepped("cyton") as board:
        board.device.SETTINGS_BYTES = 8
        with pytest.raises(FecgError, match=r"did not accept the settings of channel 1.*Failure"):
            board.open()


@pytest.mark.parametrize(("gain", "railed"), [(24, True), (12, False)])
def test_a_railed_channel_is_marked_and_named_and_a_lower_gain_cures_it(tmp_path, caplog, gain, railed):
    offsets = Samples(np.tile([0.0, 180_000.0], (1000, 1)), 250)
    with stepped(cyton_profile(tmp_path, gain), offsets) as board:
        block = listen(board.open(), 1).blocks[-1]
    assert (block.lead_off[-1].tolist() if railed else block.lead_off) == ([False, True] if railed else None)
    assert caplog.text.count("lead ch2 is railed. Press the electrode to the skin, or lower `gain`") == railed


def test_a_rate_alone_means_printed_lines_in_counts():
    with stepped("lines") as board:
        assert board.open(board=None, uv_per_count=None).info.unit == "counts"


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("lines", {"rate_hz": None}, "Give --rate HZ"),
        ("lines", {"rate_hz": 125}, "needs 200 to 32000 samples a second, not 125"),
        ("lines", {"uv_per_count": -1}, "--uv-per-count must be a number above zero"),
        ("lines", {"board": "fecg", "uv_per_count": None}, "wrong board.* --board lines --rate HZ"),
        ("lines", {"board": "cyton", "uv_per_count": None}, "wrong board.* --board lines --rate HZ"),
        ("fecg", {"board": "cyton"}, "no answer from a cyton board. Switch it on.* --board"),
        ("cyton", {"board": "fecg"}, "no answer from a fecg board. Switch it on.* --board"),
        ("cyton", {"rate_hz": 500}, "sets its own rate, 250 Hz. Leave out --rate"),
        ("fecg", {"uv_per_count": 2}, "has its own scale"),
        ("fecg", {"board": "movesense"}, "no serial link. Give ble:NAME"),
        ("fecg", {"board": "polar"}, "no such board. Choose one of"),
    ],
)
def test_wrong_options_get_their_remedy(kind, options, message):
    with stepped(kind) as board, pytest.raises(FecgError, match=message):
        board.open(**options)


def test_a_streaming_cyton_is_recognised_by_another_boards_driver():
    with stepped("cyton") as board:
        board.device.streaming = True
        with pytest.raises(FecgError, match=r"wrong board.* Use --board cyton"):
            board.open(board="fecg")


def test_noise_is_blamed_on_the_baud_rate():
    with stepped("fecg") as board:
        board.device.packets = lambda *_: [np.random.default_rng(0).bytes(100)]
        with pytest.raises(FecgError, match="Check --board, and the baud"):
            board.open()


def test_a_cyton_that_is_off():
    with stepped("cyton") as board:
        board.device.switched_on = False
        with pytest.raises(FecgError, match=r"the Cyton is off or out of range. Set the board's switch"):
            board.open()


def test_a_board_that_changes_its_format_ends_the_run():
    with stepped("fecg") as board:

        def sleep(seconds):
            board.sleep(seconds)
            board.device.rate_hz = 500 if board.time_s < 2 else 1000

        source = board.open(clock=SimpleNamespace(now=board.now, sleep=sleep))
        with pytest.raises(FecgError, match="changed its format to 2 leads at 1000 Hz"):
            list(source)


def test_a_port_that_is_absent_or_no_port(tmp_path):
    with pytest.raises(FecgError, match=r"ttyUSB9: no such port. Plug the board in"):
        open_board(str(tmp_path / "ttyUSB9"))
    (tmp_path / "file").touch()
    for address in (str(tmp_path / "file"), "nonsense://x"):
        with pytest.raises(FecgError, match="cannot open it as a serial port"):
            open_board(address)


def test_a_port_in_use():
    with stepped("fecg") as board:
        board.open()
        with pytest.raises(FecgError, match=r"the port is in use. Close the program"):
            board.open()


def test_a_port_without_permission():
    script = (
        "import os, sys; from boards.profile import load_profile\n"
        "from firmware_bridge.links.serial_port import SerialLink\n"
        "link = SerialLink(sys.argv[1], load_profile('fecg'))\n"
        "if os.geteuid() == 0: os.seteuid(65534)\n"  # root is never refused
        "link.open()"
    )
    with stepped("fecg") as board:
        os.chmod(board.port, 0)  # noqa: PTH101
        result = subprocess.run([sys.executable, "-c", script, board.port], capture_output=True, text=True)
    assert "no permission to open the port. Run `sudo usermod -aG dialout" in result.stderr


def test_every_call_on_an_unplugged_port_fails_in_the_same_way():
    port = PtyPort(None, needs_link=False)
    port.plug()
    link = SerialLink(port.address, load_profile("fecg"))
    link.open()
    port.unplug()
    for call in (link.read, lambda: link.write(b"x")):
        with pytest.raises(LinkError, match="Check the cable, and that no other program reads it"):
            call()
    with pytest.raises(PORT_ERRORS):
        link._port.reset_input_buffer()  # a termios.error, which is no OSError
    link.close()


def test_a_port_that_returns_under_another_name_is_found_and_its_impostor_is_not(tmp_path, monkeypatch):
    old, new = tmp_path / "ttyUSB0", tmp_path / "ttyUSB1"
    faults = Faults(unplugs=((2, 1),))
    with VirtualBoard(ramp(), faults=faults, stepped=True, link=tmp_path / "pty") as board:
        old.symlink_to(tmp_path / "pty")
        new.symlink_to(tmp_path / "pty")

        def ports():
            if board.time_s < 2:
                return [usb(str(old))]
            old.unlink(missing_ok=True)
            return [usb(str(old), "another device"), usb(str(new))]

        monkeypatch.setattr(list_ports, "comports", ports)
        heard = listen(board.open(source=str(old)), 8)
    assert len(heard.gaps_s) == 1
    assert heard.time_s[-1] > 7.9


def test_a_pty_that_has_become_a_terminal_is_left_alone():
    port = PtyPort(None, needs_link=False)
    port.plug()
    link = SerialLink(port.address, load_profile("fecg"))
    link.open()
    link.close()
    script = f"import os; os.open({port.address!r}, os.O_RDWR); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as shell:
        shell.stdout.readline()
        with pytest.raises(LinkError, match="now a terminal"):
            link.open()
        shell.communicate(b"\n")
    link.open()
    link.close()
    port.close()


def test_the_cytons_dongle_needs_no_board_option(monkeypatch):
    with stepped("cyton") as board:
        monkeypatch.setattr(list_ports, "comports", lambda: [usb(board.port)])
        assert board.open(board=None, leads=None).info.labels == ("ch1", "ch2", "ch3", "ch4")


def test_a_pyserial_url():
    counts = np.arange(40).reshape(-1, 2)
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            connection, _ = server.accept()
            with connection:
                connection.recv(100)
                connection.sendall(fecg.encode_data(counts, 7, 500, 2_000_000, flags=fecg.FLAG_LAST))
                while connection.recv(100):
                    pass

        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        blocks = list(open_board(f"socket://127.0.0.1:{server.getsockname()[1]}"))
        thread.join()
    assert np.array_equal(blocks[0].samples, 2 * counts)


def test_closing_from_another_thread_ends_the_reader_and_stops_the_board():
    with VirtualBoard(ramp(), loop=True) as board:
        source = board.open()
        closer = threading.Thread(target=source.close)
        for _ in source:
            if closer.ident is None:
                closer.start()
        closer.join()
        serial.Serial(board.port, exclusive=True).close()
