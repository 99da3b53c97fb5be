"""`brainflow:BOARD`, with the real library. Its network boards are never opened."""

import numpy as np
import pytest

from boards.errors import FecgError
from firmware_bridge.live import open_board
from hil_tests.virtual import Faults
from tests.firmware_bridge.live.amplifiers import through_brainflow
from tests.firmware_bridge.live.rig import listen, ramp

pytest.importorskip("brainflow")


def test_lost_packets_are_gaps_and_open_inputs_are_off():
    with through_brainflow(ramp(), Faults(loss=0.01)) as source:
        assert (source.info.leads, source.info.unit, source.replayed) == (8, "uV", False)
        heard = listen(source, 12)
    assert len(heard.gaps_s) > 10
    assert np.ptp(heard.time_error_s[50:]) < 0.001
    assert next(b for b in heard.blocks if len(b.samples)).lead_off[0].tolist() == [False] * 2 + [True] * 6


def test_a_wrong_declared_rate_is_refused():
    with (
        through_brainflow(ramp(), leads="1,2", rate_hz=500) as source,
        pytest.raises(FecgError, match=r"about 2[45]\d samples a second, not 500"),
    ):
        listen(source, 10)


def test_the_synthetic_board_is_read_by_its_stamps_and_is_not_called_live():
    source = open_board("brainflow:SYNTHETIC_BOARD", leads="1-4")
    try:
        assert source.replayed and listen(source, 0.5).samples.shape[1] == 4
    finally:
        source.close()


@pytest.mark.parametrize(
    ("board", "complaint"),
    [
        ("cyten", "no board 'cyten'. It knows cyton"),
        ("cyton-daisy", "samples a second, not 125"),
        ("2", "samples a second, not 125"),
        ("cyton", "cannot start the board.*serial_port="),
        ("cyton,port=1", "'port' is not one of serial_port"),
        ("cyton,timeout=soon", "whole number"),
        ("playback_file", "master board"),
    ],
)
def test_a_mistake_is_named(board, complaint):
    with pytest.raises(FecgError, match=complaint):
        open_board(f"brainflow:{board}")
