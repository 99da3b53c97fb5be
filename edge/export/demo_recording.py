"""The demo's pregnancy as a recording, with its true fetal beats beside it."""

import filecmp
import math
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.export.edf_writer import EdfChannel, write_edf
from edge.runs.outputs import whole_file
from firmware_bridge.blocks import Floats, StreamInfo
from firmware_bridge.simulation import DEMO, Scenario, Wearer

STEPS_PER_UV = 8.0
RANGE_UV = 4000.0  # fits 16 bits. Only a loose electrode goes beyond it, and rails as on a real board


def save_demo(path: Path, duration_s: float | None = None, scenario: Scenario = DEMO) -> list[Path]:
    """Writes whole seconds, in the format of the path's suffix. Returns the files, the recording first."""
    path = path if path.suffix else path.with_name(f"{path.name}.hea") if path.name else path
    if path.suffix not in _WRITERS:
        raise FecgError(f"{path}: name a file that ends in {', '.join(_WRITERS)}.")
    if duration_s is not None and not 0 < duration_s <= scenario.duration_s:
        raise FecgError(f"--duration must be above zero, and the demo lasts {scenario.duration_s:g} s.")
    wearer, seconds = Wearer(scenario), math.ceil(duration_s or scenario.duration_s)
    samples = np.clip(wearer.render(0, seconds).samples, -RANGE_UV, RANGE_UV)
    beats_s = wearer.fetal_beats_s[wearer.fetal_beats_s < seconds - 1 / scenario.rate_hz]

    with tempfile.TemporaryDirectory() as scratch:
        _WRITERS[path.suffix](Path(scratch) / path.name, wearer.info, samples, beats_s)
        drafts = sorted(Path(scratch).iterdir(), key=lambda draft: (draft.name != path.name, draft.name))
        targets = {draft: path.with_name(draft.name) for draft in drafts}
        for draft, target in targets.items():
            if target.exists() and not filecmp.cmp(draft, target, shallow=False):
                raise FecgError(
                    f"{target}: there is another file of this name. Remove it, or choose a new name."
                )
        for draft, target in targets.items():
            with draft.open("rb") as content, whole_file(target) as file:
                shutil.copyfileobj(content, file)
    return list(targets.values())


def _as_wfdb(path: Path, info: StreamInfo, samples: Floats, beats_s: Floats) -> None:
    import wfdb

    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise FecgError(f"{path.name}: a WFDB record's name may hold only letters, digits, - and _.")
    name, folder, leads = path.stem, str(path.parent), info.leads
    scale = {"fmt": ["16"] * leads, "adc_gain": [STEPS_PER_UV] * leads, "baseline": [0] * leads}
    wfdb.wrsamp(name, info.rate_hz, ["uV"] * leads, list(info.labels), samples, write_dir=folder, **scale)
    places = np.rint(beats_s * info.rate_hz).astype(int)
    wfdb.wrann(name, "fqrs", places, symbol=["N"] * len(places), fs=info.rate_hz, write_dir=folder)


def _as_edf(path: Path, info: StreamInfo, samples: Floats, beats_s: Floats) -> None:
    size = round(info.rate_hz)
    channels = [EdfChannel(label, "uV", size, -RANGE_UV - 1, RANGE_UV) for label in info.labels]
    seconds = [list(second.T) for second in samples.reshape(-1, size, info.leads)]
    with path.open("wb") as file:
        write_edf(file, channels, 1.0, len(seconds), seconds, list, None)
    _list_beats(path, beats_s)


def _as_csv(path: Path, info: StreamInfo, samples: Floats, beats_s: Floats) -> None:
    heading = ",".join(["time_s", *(f"{label} (uV)" for label in info.labels)])
    rows = np.column_stack([np.arange(len(samples)) / info.rate_hz, samples])
    np.savetxt(path, rows, ["%.3f", *["%.2f"] * info.leads], ",", header=heading, comments="")
    _list_beats(path, beats_s)


def _list_beats(recording: Path, beats_s: Floats) -> None:
    np.savetxt(recording.with_suffix(".fqrs.txt"), beats_s, "%.4f", header="time_s", comments="")


_WRITERS: dict[str, Callable[[Path, StreamInfo, Floats, Floats], None]] = {
    ".hea": _as_wfdb,
    ".edf": _as_edf,
    ".csv": _as_csv,
}
