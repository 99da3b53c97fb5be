"""The virtual boards themselves, and BrainFlow's opinion of the Cyton."""

import math

import numpy as np
import pytest
from scipy.signal import resample_poly

from boards.errors import FecgError
from firmware_bridge.blocks import Block
from hil_tests.virtual import Faults, VirtualBoard
from hil_tests.virtual.feed import ConverterInput
from tests.edge.daemon.rig import wait_until
from tests.firmware_bridge.live.rig import Heard, Samples, listen, ramp


@pytest.mark.parametrize(("rate_hz", "up", "down"), [(250, 1, 4), (512, 64, 125)])
def test_resampling_in_pieces_equals_resampling_the_whole(rate_hz, up, down):
    samples = np.random.default_rng(0).normal(size=(5000, 2))
    taken, _ = ConverterInput(Samples(samples, 1000), rate_hz, 2, loop=False, keep_missing=False).take(10**6)
    whole = resample_poly(samples, up, down)
    assert taken.shape == whole.shape
    assert taken[20:-20] == pytest.approx(whole[20:-20], abs=0.01)


def test_a_gap_in_the_source_keeps_its_length():
    class Gapped(Samples):
        def __iter__(self):
            return iter([Block(0, np.ones((2, 1))), Block(4, np.ones((1, 1)))])

    taken, _ = ConverterInput(Gapped(np.ones((0, 1)), 500), 500, 1, loop=True, keep_missing=True).take(7)
    assert np.array_equal(taken[:, 0], [1, 1, np.nan, np.nan, 1, 1, 1], equal_nan=True)


@pytest.mark.parametrize("ble", [False, True])
def test_a_replay_runs_as_fast_as_it_is_read_and_keeps_time_through_faults(ble, program):
    program("dbus-daemon")
    faults = Faults(loss=0.01, corruption=0.01, repeats=0.01, unplugs=((20, 30),), resets_s=(70,), seed=2)
    with VirtualBoard(ramp(100), ble=ble, faults=faults, speed=math.inf) as board:
        heard = Heard(list(board.open()), 500)
        board.wait()
    assert np.abs(heard.time_error_s).max() < 1e-6
    assert heard.time_s[-1] > 99.9
    assert 0.65 < len(heard.time_s) / 500 / 100 < 0.7


def test_a_board_in_real_time_waits_for_its_host():
    with VirtualBoard(ramp(), "cyton") as board:
        heard = listen(board.open(), 0.5)
    assert np.abs(heard.time_error_s).max() < 0.003


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"board": "cyton", "speed": 5}, "runs in real time"),
        ({"board": "cyton", "ble": True}, "no BLE link"),
        ({"speed": 0}, "above zero"),
    ],
)
def test_what_a_board_cannot_do(options, message):
    with pytest.raises(FecgError, match=message):
        VirtualBoard(ramp(1), **options)


def test_a_link_never_replaces_a_file(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(FecgError, match="already exists"), VirtualBoard(ramp(1), link=tmp_path / "notes"):
        pass
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.filterwarnings("ignore:.*pkg_resources")
def test_brainflow_reads_the_right_values_from_our_cyton():
    shim = pytest.importorskip("brainflow.board_shim")
    samples = np.random.default_rng(0).uniform(-5000, 5000, (250 * 120, 8))
    with VirtualBoard(Samples(samples, 250), "cyton") as board:
        parameters = shim.BrainFlowInputParams()
        parameters.serial_port = board.port
        shim.BoardShim.disable_board_logger()
        client = shim.BoardShim(shim.BoardIds.CYTON_BOARD, parameters)
        client.prepare_session()
        try:
            client.config_board("x2040100X")
            client.start_stream()
            wait_until(lambda: client.get_board_data_count() >= 300)
            rows = client.get_board_data()
        finally:
            client.release_session()
    assert board.device.gains[1] == 8
    assert rows[0, :300].tolist() == [*range(256), *range(44)]
    assert pytest.approx(samples[:300], abs=0.034) == rows[1:9, :300].T  # half a count at gain 8
