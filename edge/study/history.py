"""What a folder of results already holds of a recording: analyses to resume from, and a reader's work."""

import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from edge.runs import SavedRun, corrections, open_run
from edge.study.participants import Listed, label
from edge.study.provenance import is_current, settings, subjects
from edge.study.results_folder import analyses
from edge.study.visits import run_of
from edge.web.viewer import seen


class EarlierAnalyses:
    """Those that `out` held when this was made."""

    def __init__(self, out: Path) -> None:
        self._by_subject: defaultdict[str, dict[int, SavedRun]] = defaultdict(dict)
        for order, run in enumerate(analyses(out)):
            for subject in subjects(run.recording) if run.recording else ():
                self._by_subject[subject][order] = run

    def _of(self, recording: dict[str, Any]) -> list[SavedRun]:
        """Newest first."""
        found = {order: run for one in subjects(recording) for order, run in self._by_subject[one].items()}
        return [found[order] for order in sorted(found, reverse=True)]

    def resume(self, wanted: dict[str, Any], model_sha256: str | None, alone: bool) -> Path | None:
        """The folder that already holds the wanted analysis, if there is one.

        With `alone`, no other batch is at work, so what is half-written was left by a killed one. It is
        removed, unless a reader has corrected it.
        """
        alike = [run for run in self._of(wanted) if settings(run.recording or {}) == settings(wanted)]
        for run in alike:
            if alone and not run.complete and not corrections.path_for(run.folder).exists():
                shutil.rmtree(run.folder, ignore_errors=True)
        return next((run.folder for run in alike if is_current(run, wanted, model_sha256)), None)

    def hand_on(self, folder: Path, copies: Sequence[Path], listed: Listed | None) -> list[str]:
        """Gives an analysis the corrections, seen mark and listing of its recording. Returns any warnings.

        `copies` are the recording and its duplicates. `listed` is its row in the study's own table.
        """
        made_from = open_run(folder).recording or {}
        # Another recording that once had this path is none of its history, and another rate has other times.
        earlier = [
            one
            for one in self._of(made_from)
            if (then := one.recording or {}).get("fingerprint") in (None, made_from.get("fingerprint"))
            and then.get("rate_hz") == made_from.get("rate_hz")
        ]
        sources = [*(run_of(copy) or copy for copy in copies), *(one.folder for one in earlier)]
        corrections.carry(sources, folder)
        seen.carry(sources, folder)
        rows = [listed, *((one.recording or {}).get("listed") for one in earlier)]
        return next((label(folder, row) for row in rows if row is not None), [])
