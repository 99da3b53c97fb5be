"""Any board that BrainFlow knows."""

import difflib
import time
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from boards.errors import FecgError
from firmware_bridge.blocks import Floats
from firmware_bridge.links.amplifier import AmplifierLink, import_extra
from firmware_bridge.links.link import LinkError
from firmware_bridge.protocols import cyton
from firmware_bridge.protocols.packet import FULL_SCALE_24, RAIL_SHARE
from firmware_bridge.recordings.contents import Channel

CYTON_RAIL_UV = RAIL_SHARE * FULL_SCALE_24 * cyton.uv_per_count(24)  # BrainFlow leaves the gain at 24


class BrainFlowLink(AmplifierLink):
    """The address is `brainflow:BOARD`, and then `,KEY=VALUE` for each of BrainFlow's input parameters."""

    def __init__(self, address: str) -> None:
        super().__init__(address)
        self._shim = shim = import_extra("brainflow.board_shim", "brainflow")
        name, *settings = address.partition(":")[2].split(",")
        board_id, parameters = self._board_id(name), self._parameters(settings)
        try:
            with warnings.catch_warnings(action="ignore"):  # about its own use of pkg_resources
                shim.BoardShim.disable_board_logger()
            self._board = shim.BoardShim(board_id, parameters)
            described = shim.BoardShim.get_board_descr(self._board.get_board_id())
            self._rows = shim.BoardShim.get_exg_channels(self._board.get_board_id())
        except (shim.BrainFlowError, ImportError, OSError) as error:
            raise FecgError(f"{address}: BrainFlow has no ECG to give from this board ({error}).") from error
        self.replayed = board_id in (shim.BoardIds.SYNTHETIC_BOARD, shim.BoardIds.PLAYBACK_FILE_BOARD)
        self._stamp = self._head = described["timestamp_channel"]
        labels = (f"ch{number + 1}" for number in range(len(self._rows)))  # its own are places on the scalp
        self.channels = tuple(Channel(label, "uV", float(described["sampling_rate"]), 0) for label in labels)
        # Other boards number packets of several samples, or nothing, and BrainFlow does not say which.
        if self._board.get_board_id() == shim.BoardIds.CYTON_BOARD:
            self._head, self.can_stall = described["package_num_channel"], False
            self.counter_period, self.rail_uv = cyton.COUNTER_PERIOD, CYTON_RAIL_UV

    def _board_id(self, name: str) -> int:
        known = {one.name.lower().replace("_board", ""): int(one) for one in self._shim.BoardIds}
        plain = name.lower().replace("-", "_").replace("_board", "")
        for board, number in known.items():
            if plain == board or name == str(number):
                return number
        near = ", ".join(difflib.get_close_matches(plain, known) or known)
        raise FecgError(f"{self.address}: BrainFlow has no board {name!r}. It knows {near}.")

    def _parameters(self, settings: list[str]) -> Any:
        parameters = self._shim.BrainFlowInputParams()
        for key, _, value in (setting.partition("=") for setting in settings):
            if key not in vars(parameters):
                raise FecgError(f"{self.address}: {key!r} is not one of {', '.join(vars(parameters))}.")
            convert: Any = self._board_id if key == "master_board" else type(getattr(parameters, key))
            try:
                setattr(parameters, key, convert(value))
            except ValueError:
                raise FecgError(f"{self.address}: {key} must be a whole number.") from None
        return parameters

    def open(self) -> None:
        try:
            self._board.prepare_session()
            self._board.start_stream()
        except self._shim.BrainFlowError as error:
            raise LinkError(
                f"{self.address}: BrainFlow cannot start the board ({error}). Switch it on, and say where "
                "it is, as in brainflow:cyton,serial_port=/dev/ttyUSB0."
            ) from error

    def pull(self) -> tuple[Floats, Floats, Floats]:
        try:
            rows = self._board.get_board_data()
        except self._shim.BrainFlowError as error:
            raise LinkError(f"{self.address}: BrainFlow has lost the board ({error}).") from error
        # Its stamps are the time of day, which can be set at any moment.
        now = time.monotonic()
        taken_at = np.minimum(now, rows[self._stamp] - time.time() + now)
        return rows[self._head], taken_at, rows[self._rows].T

    def close(self) -> None:
        with suppress(self._shim.BrainFlowError):  # it was never opened, or is gone
            self._board.release_session()
