"""The RoINet paper's data: short segments of the labour records, with the scalp lead as the target."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boards.errors import FecgError
from edge.dsp.arrays import zero_gaps
from edge.engine.conditioning.filtering import condition_whole
from edge.results import RATE_HZ
from edge.scoring import annotated
from firmware_bridge.blocks import Flags, Floats, Indices
from firmware_bridge.recordings import find_beats, open_recording, read_beats
from training.data.batches import Batch
from training.data.labour import GROUPS, labour_paths, load_scalp
from training.data.library import public_checksum
from training.feeds.feed import Feed, Folders
from training.trainer.recipe import Recipe

SEGMENT = 256
MASK_SIGMA_S = 0.025


@dataclass(frozen=True)
class LabourRecord:
    """Filtered, at `RATE_HZ`."""

    leads: Floats
    scalp: Floats
    beats_s: Floats
    labelled: Flags

    def segments(self, starts: Indices) -> Batch:
        """The mother is not cancelled, so the residual is the lead itself."""
        places = starts[:, None] + np.arange(SEGMENT)
        times_s = places[:, None] / RATE_HZ
        following = np.clip(np.searchsorted(self.beats_s, times_s), 1, len(self.beats_s) - 1)
        distance_s = np.minimum(*(np.abs(self.beats_s[n] - times_s) for n in (following - 1, following)))
        leads, mask = self.leads[:, places].swapaxes(0, 1), np.exp(-0.5 * (distance_s / MASK_SIGMA_S) ** 2)
        return Batch(leads, leads, self.scalp[places][:, None], np.zeros_like(mask), mask)

    def labelled_starts(self) -> Indices:
        unlabelled = np.concatenate([[0], np.cumsum(~self.labelled)])
        return np.flatnonzero(unlabelled[SEGMENT:] == unlabelled[:-SEGMENT])


def load_labour_record(path: Path, leads: int) -> LabourRecord:
    """With the first `leads` abdominal leads."""
    recording = open_recording(path)
    signal = zero_gaps(condition_whole(recording.read()[:, :leads], recording.info.rate_hz))
    beats_s = read_beats(find_beats(path) or path, recording)
    labelled = annotated(np.arange(signal.shape[1]) / RATE_HZ, beats_s)
    return LabourRecord(signal, load_scalp(path), beats_s, labelled)


def required_paths(folders: Folders) -> dict[str, Path]:
    if folders.has_own or not folders.public:
        raise FecgError(
            "this recipe learns only from the labour records: set FECG_DATA, and give no --data or --noise"
        )
    return labour_paths(folders.public)


class LabourSegments(Feed):
    """`leave_out` counts from 1 in `GROUPS`; that woman's records are never seen."""

    def __init__(self, recipe: Recipe, folders: Folders, leave_out: int | None = None) -> None:
        if leave_out is not None and not 1 <= leave_out <= len(GROUPS):
            raise ValueError(f"leave_out is a group from 1 to {len(GROUPS)}")
        unseen = GROUPS[leave_out - 1] if leave_out else ()
        paths = {name: path for name, path in required_paths(folders).items() if name not in unseen}
        self.description = f"labour records {' '.join(paths)} (Jezewski et al. 2012, Matonia et al. 2020)"
        self._records = [load_labour_record(path, recipe.leads) for path in paths.values()]
        self._starts = [record.labelled_starts() for record in self._records]
        self.checksum = public_checksum(folders.public)
        self._seed = recipe.training.seed

    def batch(self, number: int, size: int) -> Batch:
        random = np.random.default_rng([self._seed, number, 1])
        chosen = random.integers(len(self._records), size=size)
        return Batch.joined(self._records[n].segments(random.choice(self._starts[n], 1)) for n in chosen)
