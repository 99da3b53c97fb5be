"""What the reader of each format gives: the file's channels and a way to read them, or why it cannot."""

import importlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boards.errors import FecgError
from firmware_bridge.blocks import Block

BLOCK_SAMPLES = 8192  # long enough for numpy to pay, short enough to be no memory
MAX_EXPANSION = 100  # of a packed file; signal and its tables shrink by 2 to 20 times
MAX_CHANNELS = 512  # signals or columns in a file; dense EEG caps have 256
MAX_DURATION_S = 31 * 86_400.0  # the longest ambulatory ECGs last a month
# Analysis takes about as long over a gap as over signal. A file's gaps must be within one of these.
MAX_GAPS_S, MAX_GAPS_PER_SIGNAL = 600.0, 20


class UnreadableError(Exception):
    """The cause and the remedy. `reading` turns it into a `FecgError` that names the file."""


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str
    """As the file spells it; empty when it gives none."""
    rate_hz: float | None
    samples: int
    """The length, gaps included."""
    fault: str | None = None
    """Why it cannot be read at all."""
    doubt: str | None = None
    """Why it is used only when asked for, whatever its label."""
    part: str = ""
    """The name of its stream or array, in a file that has several."""


@dataclass(frozen=True)
class Contents:
    format: str
    channels: tuple[Channel, ...]
    blocks: Callable[[Sequence[int], int], Iterator[Block]]
    """Reads channels of one rate, in pieces and in the file's units, from a sample or from before it."""
    warnings: tuple[str, ...] = ()
    no_rate: str = "it does not state its sample rate"
    """Why the channels have no rate, if they have none."""
    no_default: str = ""
    """Why the user must choose the leads, if that is so."""
    is_run: bool = False
    """True when the units are certain, and every channel is a lead that the user has already chosen once."""
    seeks: bool = False
    """True if `blocks` gets to a late sample without reading what comes before it."""


def excess_of_gaps(signal_s: float, span_s: float) -> str | None:
    """Says so if a recording is nearly all gap, as when its clock was set while it ran."""
    gaps_s = span_s - signal_s
    if not gaps_s > max(MAX_GAPS_S, MAX_GAPS_PER_SIGNAL * signal_s):
        return None
    length = f"{gaps_s / 86_400:,.0f} days" if gaps_s > 2 * 86_400 else f"{gaps_s / 3600:.1f} hours"
    return f"its time jumps, leaving gaps of {length} in {signal_s:,.0f} s of signal"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        raise FecgError(f"{path}: {error}") from None
    except OSError as error:
        raise FecgError(f"{error.filename or path}: {error.strerror or error}") from None


@contextmanager
def library(what: str, module: str, extra: str = "") -> Iterator[Any]:
    """Imports the library that reads a kind of file, and makes a refusal of whatever its parsers run into."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield importlib.import_module(module)
    except (UnreadableError, PermissionError):
        raise
    except Exception as error:
        if extra and isinstance(error, ImportError) and error.name == module:
            remedy = f"pip install 'fecg-edge[{extra}]', or export it as EDF or CSV"
            raise UnreadableError(f"it is {what}, which needs {module}; {remedy}") from None
        cause = printable(str(error), 120)
        raise UnreadableError(f"it is not a whole {what.partition(' ')[2]} ({cause})") from None


def printable(text: str, limit: int = 60) -> str:
    """A file's own words, made fit for one line of a terminal."""
    text = "".join(letter if letter.isprintable() else " " for letter in text).strip()
    return text if len(text) <= limit else text[: limit - 3] + "..."
