"""Opens a .mat file. Those of LabChart, EEGLAB and PhysioBank have arrays that mean nothing by themselves."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from firmware_bridge.blocks import Block, Floats
from firmware_bridge.recordings.contents import (
    BLOCK_SAMPLES,
    MAX_CHANNELS,
    Channel,
    Contents,
    UnreadableError,
    excess_of_gaps,
    printable,
)
from firmware_bridge.recordings.matlab.loading import Struct, load
from firmware_bridge.recordings.matlab.variables import find_grids, structs_in, texts_of
from firmware_bridge.recordings.tables.arrays import as_rows, filled
from firmware_bridge.recordings.tables.grid import Grid
from firmware_bridge.recordings.tables.lines import read_lines
from firmware_bridge.recordings.tables.stated import StatedRate, rates_in


def open_mat(path: Path) -> Contents | Grid | dict[str, Grid]:
    top = load(path)
    for program, marks, read in (
        ("LabChart", {"data", "datastart", "dataend"}, _labchart),
        ("EEGLAB", {"data", "srate", "nbchan"}, _eeglab),
        ("EEGLAB", {"data", "srate", "chanlocs"}, _eeglab),
        *[("PhysioBank", {"val"}, _physiobank)] * path.with_suffix(".info").is_file(),
    ):
        found = {".".join(where): fields for where, fields in structs_in(top) if marks <= fields.keys()}
        if len(found) > 1:
            raise UnreadableError(f"it holds several recordings ({printable(', '.join(found))}); keep one")
        for fields in found.values():
            try:
                return read(fields, path)
            except (KeyError, ValueError, IndexError, TypeError, OverflowError) as error:
                cause = f"its {program} variables are missing or damaged ({printable(str(error))})"
                raise UnreadableError(f"{cause}; export it again") from None
    return find_grids(top)


def _numbers(fields: Struct, name: str) -> Floats:
    return np.asarray(fields[name], float)


def _labchart(fields: Struct, _: Path) -> Contents | Grid:
    """`data` is every channel of every block, end to end. The other variables are channels × blocks."""
    data, titles = np.ravel(np.asarray(fields["data"])), texts_of(fields["titles"])
    if data.dtype.kind not in "iuf" or not 0 < len(titles) <= MAX_CHANNELS:
        raise ValueError("data or titles")

    def table(name: str, default: float | None = None) -> Floats:
        if name not in fields and default is not None:
            return np.full(starts.shape, default)
        return _numbers(fields, name).reshape(len(titles), -1)

    starts = table("datastart").astype(int) - 1  # negative where a channel was off
    lengths = np.where(starts < 0, 0, table("dataend").astype(int) - starts)
    rates_hz, unit_numbers = table("samplerate"), table("unittextmap", 1)
    scales, offsets = table("scaleunits", 1), table("scaleoffset", 0)  # of a 16-bit export
    if np.any(lengths < 0) or np.any(starts + lengths > len(data)):
        raise ValueError("datastart or dataend")
    if len({part.shape for part in (lengths, rates_hz, unit_numbers, scales, offsets)}) > 1:
        raise ValueError("their shapes differ")
    units = texts_of(fields.get("unittext"))
    starts_s = np.zeros(1)
    if starts.shape[1] > 1:
        days = _numbers(fields, "blocktimes").reshape(starts.shape[1])
        starts_s = (days - days[0]) * 86_400

    channels, firsts, warnings = [], [], set()
    for index, title in enumerate(titles):
        used = lengths[index] > 0
        rate_hz = float(rates_hz[index][used][0]) if used.any() else 1.0
        numbers = set(unit_numbers[index][used].astype(int).tolist())
        first = np.rint(starts_s * rate_hz).astype(int)
        ends = (first + lengths[index])[used]
        fault = None
        if not used.any():
            fault = "no samples"
        elif np.ptp(rates_hz[index][used]) or len(numbers) > 1 or np.any(first[used][1:] < ends[:-1]):
            fault = "blocks that overlap, or differ in rate or unit"
        elif rate_hz > 0 and (excess := excess_of_gaps(lengths[index].sum() / rate_hz, ends[-1] / rate_hz)):
            raise UnreadableError(f"{excess}; export one block at a time")
        elif used.sum() > 1:
            warnings.add(f"it has {len(starts_s)} blocks: the time between them is kept as gaps")
        unit = next((units[number - 1] for number in numbers if 0 < number <= len(units)), "")
        length = round(float(rate_hz * np.max((starts_s + lengths / rates_hz)[lengths > 0], initial=0)))
        channels.append(Channel(title or f"channel {index + 1}", unit, rate_hz, length, fault))
        firsts.append(first)

    def blocks(indices: Sequence[int], skip: int) -> Iterator[Block]:
        for block, first in enumerate(firsts[indices[0]].tolist()):
            for at in range(0, length := lengths[indices, block].max(), BLOCK_SAMPLES):
                rows = np.arange(at, min(at + BLOCK_SAMPLES, length))[:, None]
                stored = data.take(starts[indices, block] + rows, mode="clip")
                samples = (stored + offsets[indices, block]) * scales[indices, block]
                yield Block(first + at, np.where(rows < lengths[indices, block], samples, np.nan))

    return Contents("LabChart", tuple(channels), blocks, tuple(warnings))


def _eeglab(fields: Struct, path: Path) -> Contents | Grid:
    """Channels × samples in µV, in `data` or in the .fdt file that it names."""
    data, places = np.asarray(fields["data"]), fields.get("chanlocs")
    if data.ndim > 2 or ("trials" in fields and _numbers(fields, "trials").item() > 1):
        raise UnreadableError("it is cut into epochs; save the continuous recording from EEGLAB")
    members = structs_in(places) if isinstance(places, dict) else ()
    labels = [label for _, own in members if "labels" in own for label in texts_of(own["labels"]) or [""]]
    if data.dtype.kind == "U":
        file = path.parent / Path(str(data.item()).replace("\\", "/")).name
        if not file.is_file():
            raise UnreadableError(f"its signal file {printable(file.name)} is missing; put it beside this")
        count = int(_numbers(fields, "nbchan").item()) if "nbchan" in fields else len(labels)
        if not 0 < count <= MAX_CHANNELS:
            raise ValueError("nbchan")
        length = file.stat().st_size // (4 * count)
    else:
        length, count = (data := as_rows(data, "data")).shape

    def read(rows: slice) -> np.ndarray:
        """Mapped afresh for each piece, because the pages of a map that is kept stay resident."""
        return (np.memmap(file, "<f4", "r", shape=(length, count)) if data.dtype.kind == "U" else data)[rows]

    names = labels if len(labels) == count else [""] * count
    pairs = [(name or f"channel {number}", "uV") for number, name in enumerate(names, 1)]
    rates, listed = (StatedRate(_numbers(fields, "srate").item()),), () if names is labels else tuple(labels)
    return filled(Grid.of("EEGLAB", pairs, rates=rates, listed=listed), read, length)


def _physiobank(fields: Struct, path: Path) -> Contents | Grid:
    """Its export has a text file beside it, with a line for each row of `val`: label, gain, base and unit."""
    text = "\n".join(line for _, line in read_lines(path.with_suffix(".info")))
    signals = re.findall(r"(?m)^\d+\s+(.+?)\s+(\S+)\s+(-?\d+)\s+(\S+)$", text)
    if len(signals) != (digital := as_rows(np.asarray(fields["val"]), "val")).shape[1]:
        raise ValueError(f"its .info has {len(signals)} labels for {digital.shape[1]} rows")
    gains, bases = np.array([signal[1:3] for signal in signals], float).T
    samples = np.where(digital == -32768, np.nan, (digital - bases) / gains)
    pairs = [(printable(label), unit) for label, *_, unit in signals]
    return filled(Grid.of("PhysioBank", pairs, rates=rates_in(text)[:1]), samples.__getitem__, len(samples))
