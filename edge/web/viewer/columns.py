"""A run's long tables as arrays. `SavedRun` makes an object of each row, which takes seconds for a night."""

import numpy as np

from boards.errors import FecgError
from edge.runs import SavedRun, layout
from firmware_bridge.blocks import Floats

PIECE_BYTES = 2**18  # in the daemon, acquisition gets the interpreter between pieces
FETAL, MATERNAL = 0, 1
# In this order. Twice for empty cells, since two in a row share a comma.
_AS_NUMBERS = (
    ("\r", ""),
    ("fetal", str(FETAL)),
    ("maternal", str(MATERNAL)),
    *[(",,", ",nan,")] * 2,
    (",\n", ",nan\n"),
)


def _rows(text: str) -> Floats:
    for word, number in _AS_NUMBERS:
        text = text.replace(word, number)
    return np.loadtxt(text.splitlines(), delimiter=",", ndmin=2)


def read_columns(run: SavedRun, name: str) -> Floats:
    """Columns × rows, with NaN for an empty cell and `FETAL` or `MATERNAL` for a heart. Whole rows only."""
    path, heading = run.folder / name, layout.COLUMNS[name]
    pieces: list[Floats] = [np.empty((0, heading.count(",") + 1))]
    if not path.is_file():
        if name in layout.OPTIONAL_TABLES:
            return pieces[0].T
        raise FecgError(f"{path}: missing from the run folder. Analyse the recording again.")
    with path.open("rb") as file:
        try:
            if (first := file.readline()).endswith(b"\n") and first.strip() != heading.encode():
                raise ValueError(first)
            while text := file.read(PIECE_BYTES) + file.readline():
                text, unsynced, _ = text.partition(b"\0")  # as a power cut can leave
                if text := text[: text.rfind(b"\n") + 1]:
                    pieces.append(_rows(text.decode()))
                if unsynced:
                    break
            columns = np.concatenate(pieces).T
            if not np.all((columns[0] > -1) & (columns[0] <= run.latest_s)) or np.isinf(columns).any():
                raise ValueError("time_s")
        except ValueError:
            raise FecgError(f"{path}: damaged. Analyse the recording again.") from None
    return columns
