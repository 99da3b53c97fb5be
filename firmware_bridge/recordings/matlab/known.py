"""The .mat files of LabChart and EEGLAB, whose arrays mean nothing without the variables beside them."""

from collections.abc import Iterator, Sequence
from functools import partial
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
from firmware_bridge.recordings.matlab.loading import Struct
from firmware_bridge.recordings.matlab.variables import structs_in, texts_of
from firmware_bridge.recordings.tables.grid import LARGEST


def known_contents(top: Struct, path: Path) -> Contents | None:
    for program, marks, read in (
        ("LabChart", {"data", "datastart", "dataend"}, _labchart),
        ("EEGLAB", {"data", "srate", "nbchan"}, partial(_eeglab, folder=path.parent)),
    ):
        found = {".".join(where): fields for where, fields in structs_in(top) if marks <= fields.keys()}
        if len(found) > 1:
            raise UnreadableError(
                f"it holds several recordings ({printable(', '.join(found))}); save only one"
            )
        for fields in found.values():
            try:
                return read(fields)
            except (KeyError, ValueError, IndexError, TypeError, OverflowError) as error:
                raise UnreadableError(
                    f"its {program} variables are missing or damaged ({printable(str(error))}); "
                    "export it again"
                ) from None
    return None


def _numbers(fields: Struct, name: str) -> Floats:
    return np.asarray(fields[name], float)


def _samples(array: np.ndarray) -> Floats:
    samples = np.array(array, float)
    return np.where(np.abs(samples) > LARGEST, np.nan, samples)


def _labchart(fields: Struct) -> Contents:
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
        length = round(
            float(np.max((starts_s * rate_hz + lengths * rate_hz / rates_hz)[lengths > 0], initial=0))
        )
        channels.append(Channel(title or f"channel {index + 1}", unit, rate_hz, length, fault))
        firsts.append(first)

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        for block, first in enumerate(firsts[indices[0]].tolist()):
            length = lengths[indices, block].max()
            for at in range(0, length, BLOCK_SAMPLES):
                samples = np.full((min(BLOCK_SAMPLES, length - at), len(indices)), np.nan)
                for column, index in enumerate(indices):
                    whole = data[starts[index, block] :][: lengths[index, block]]
                    lead = _samples(whole[at : at + BLOCK_SAMPLES])
                    samples[: len(lead), column] = (lead + offsets[index, block]) * scales[index, block]
                yield Block(first + at, samples)

    return Contents("LabChart", tuple(channels), blocks, tuple(warnings))


def _eeglab(fields: Struct, folder: Path) -> Contents:
    """Channels × samples in µV, in `data` or in the .fdt file that it names."""
    count, data = int(_numbers(fields, "nbchan").item()), np.asarray(fields["data"])
    if data.ndim > 2 or ("trials" in fields and _numbers(fields, "trials").item() > 1):
        raise UnreadableError("it is cut into epochs; save the continuous recording from EEGLAB")
    if not 0 < count <= MAX_CHANNELS:
        raise ValueError("nbchan")
    if data.dtype.kind == "U":
        file = folder / Path(str(data.item()).replace("\\", "/")).name
        if not file.is_file():
            raise UnreadableError(
                f"its signal file {printable(file.name)} is missing; put it beside this one"
            )
        length = file.stat().st_size // (4 * count)

        def piece(start: int) -> np.ndarray:
            size = min(BLOCK_SAMPLES, length - start) * count
            return np.fromfile(file, "<f4", size, offset=4 * count * start).reshape(-1, count)
    else:
        if data.dtype.kind not in "iuf" or len(np.atleast_2d(data)) != count:
            raise ValueError("data is not channels by samples")
        length = data.shape[-1]

        def piece(start: int) -> np.ndarray:
            return np.atleast_2d(data)[:, start : start + BLOCK_SAMPLES].T

    def blocks(indices: Sequence[int]) -> Iterator[Block]:
        for start in range(0, length, BLOCK_SAMPLES):
            yield Block(start, _samples(piece(start)[:, indices]))

    places = fields.get("chanlocs")
    members = structs_in(places) if isinstance(places, dict) else ()
    labels = [
        label for _, place in members if "labels" in place for label in texts_of(place["labels"]) or [""]
    ]
    labels = labels if len(labels) == count else [""] * count
    rate_hz = _numbers(fields, "srate").item()
    channels = (Channel(label or f"channel {n}", "uV", rate_hz, length) for n, label in enumerate(labels, 1))
    return Contents("EEGLAB", tuple(channels), blocks)
