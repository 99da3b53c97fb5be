"""The signal that a run was made from."""

from pathlib import Path

from boards.errors import FecgError
from edge.runs.reader import SavedRun
from firmware_bridge.recordings import Recording, open_recording

SAME_DURATION_S = 1.0


def recording_of(run: SavedRun, outside: bool) -> Recording:
    """The run's own raw signal or, if files `outside` its folder may be read, the recording analysed."""
    if run.has_raw:
        return open_recording(run.folder)
    if not outside:
        raise FecgError("This run's folder holds no raw signal. Open it with `fecg view`.")
    stored = run.recording or {"path": run.source, "leads": run.labels}
    if not Path(stored["path"]).exists():
        raise FecgError(f"The recording is no longer at {stored['path']}. Put it back, or view it directly.")
    rate_hz = stored.get("rate_hz") if run.recording else run.summary()["rate_hz"]
    recording = open_recording(stored["path"], stored.get("leads"), rate_hz, stored.get("unit"))
    longer_s = recording.duration_s - run.duration_s
    if (
        recording.info.labels != run.labels
        or longer_s < -SAME_DURATION_S
        or (run.complete and longer_s > SAME_DURATION_S)
    ):
        raise FecgError(f"{recording.path} is not the recording that was analysed. Analyse it again.")
    return recording
