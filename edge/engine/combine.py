"""Step 3: make one lead of several, and keep looking for a better one while the model is unsure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.engine.beamform import HEEDED, Beamformer
from edge.engine.recent import Hearing, Recent, chance, listen
from edge.engine.spans import peaks
from edge.models.extractor import WINDOW, Extractor
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

SURE = 0.68  # of `_Trial.sureness`: no other weights are tried
MARGIN = 0.06  # by which others must win, so that noise does not keep swapping them
GUESSES_A_STEP = 3  # bounds the slowest step
MIN_BEATS, MAX_BEATS = 4, 24  # averaged for the weights; ten seconds' worth follows a fetus that turns
PEAK_LOGIT = -2.0
EARLY_WEIGHT = 0.5  # of peaks in the part of the window that is already settled
BEAT_CHANCE = 0.35
BEAT_SPACING = round(0.24 * RATE_HZ)
ON_MOTHER = round(0.05 * RATE_HZ)
BY_CHANCE = 0.35  # the share of fetal beats that may well fall on the mother's
STICKY = 2.0  # in energy: how much larger the fetus must be elsewhere before the output follows that lead


@dataclass(frozen=True)
class _Trial:
    hearing: Hearing
    beats: Indices
    """Stream positions of the likely ones."""
    sureness: float
    """Their chance, whatever their number; less for few, and for beats that keep falling on the mother's."""


class Combiner:
    def __init__(self, model: Extractor, leads: int) -> None:
        self._model = model
        self._weights: Floats = np.eye(leads)[0]
        self._reference = -1  # the lead whose size and sign the output has; none yet
        self._since = 0  # beats before this were found through weights that have been given up
        self._guess = 0
        self._learned: Indices = np.zeros(0, dtype=int)

    def learn(self, windows: Sequence[Recent]) -> None:
        """Choose the first weights, trying every guess on every window of the warm-up."""
        former = Beamformer(windows[-1])
        if len(former.usable) < 2 or self._model.leads > 1:
            return

        def trials(weights: Floats) -> tuple[float, Floats, Indices]:
            tried = [self._try(window, weights) for window in windows]
            beats = np.unique(np.concatenate([trial.beats for trial in tried]))
            beats = beats[np.diff(beats, prepend=-BEAT_SPACING) >= BEAT_SPACING]
            return sum(trial.sureness for trial in tried), weights, beats

        ranked = sorted(map(trials, former.blind_guesses()), key=lambda result: -result[0])
        focused = [trials(former.focus(former.fetal_qrs(beats))) for *_, beats in ranked[:2] if len(beats)]
        _, self._weights, self._learned = max([*focused, ranked[0]], key=lambda result: result[0])

    def hear(self, recent: Recent, tracked: Indices) -> Hearing:
        """The model's output for the last window. `tracked` are the latest confident beats."""
        if len(self._weights) == 1:
            return listen(self._model, recent, self._weights)
        former = Beamformer(recent)
        if len(former.usable) < 2:
            self._weights = former.blind_guesses()[0] if len(former.usable) else self._weights
            return listen(self._model, recent, self._weights)

        ahead = self._learned[self._learned > tracked.max(initial=0) + BEAT_SPACING]
        beats = np.concatenate([tracked, ahead])
        beats = beats[(beats >= max(self._since, recent.origin)) & (beats < recent.end)][-MAX_BEATS:]
        qrs = former.fetal_qrs(beats) if len(beats) >= MIN_BEATS else None
        kept = np.zeros_like(self._weights)
        kept[former.usable] = self._weights[former.usable]
        if qrs is not None:
            best = self._try(recent, former.focus(qrs))
        else:
            best = self._try(recent, kept if kept.any() else former.blind_guesses()[0])

        if best.sureness < SURE and self._model.leads == 1:
            rival = self._rival(recent, former)
            if rival.sureness > best.sureness + MARGIN:
                best, self._since, self._learned = rival, recent.end - WINDOW, rival.beats
                qrs = former.fetal_qrs(rival.beats) if len(rival.beats) else None
        hearing = best.hearing if qrs is None else self._as_one_lead(best.hearing, qrs, former.usable)
        self._weights = hearing.weights
        if self._reference not in former.usable:
            self._reference = int(np.abs(hearing.weights).argmax())
        # The weights change every second and often null the mother, so the combination is no ECG to look at.
        return replace(hearing, lead=recent.leads[self._reference])

    def _rival(self, recent: Recent, former: Beamformer) -> _Trial:
        """The best of the next few blind guesses, and of the weights focused on its beats."""
        guesses = former.blind_guesses()
        turns = range(self._guess, self._guess + GUESSES_A_STEP)
        self._guess += GUESSES_A_STEP
        trials = [self._try(recent, guesses[turn % len(guesses)]) for turn in turns]
        beats = max(trials, key=lambda trial: trial.sureness).beats
        if len(beats) >= MIN_BEATS:
            trials.append(self._try(recent, former.focus(former.fetal_qrs(beats))))
        return max(trials, key=lambda trial: trial.sureness)

    def _try(self, recent: Recent, weights: Floats) -> _Trial:
        hearing = listen(self._model, recent, weights)
        logits = hearing.extraction.logits
        tops = peaks(logits, PEAK_LOGIT, BEAT_SPACING)
        chances = chance(logits[tops])
        places = tops + recent.end - WINDOW
        heeded = chances * np.where(tops < WINDOW - HEEDED, EARLY_WEIGHT, 1)
        sureness = float(heeded @ chances / (heeded.sum() + 1))
        if len(recent.mother.beats) and len(tops):
            apart = np.abs(places[:, None] - recent.origin - recent.mother.beats).min(axis=1)
            share = float(heeded @ (apart < ON_MOTHER) / heeded.sum())
            sureness *= min(1.0, 1 + BY_CHANCE - share)
        return _Trial(hearing, places[chances > BEAT_CHANCE], sureness)

    def _as_one_lead(self, hearing: Hearing, qrs: Floats, usable: Indices) -> Hearing:
        """Scale the combination so that the fetus has the size and sign that it has on its strongest lead."""
        energies = np.sum(qrs**2, axis=1)
        strongest = int(usable[np.argmax(energies[usable])])
        if self._reference not in usable or energies[strongest] > STICKY * energies[self._reference]:
            self._reference = strongest
        combined = hearing.weights @ qrs
        size = float(np.sqrt(energies[self._reference] / (combined @ combined + 1e-60))) or 1.0
        scale = size if combined @ qrs[self._reference] >= 0 else -size
        heard = hearing.extraction
        waveform = scale * heard.waveform if self._model.leads == 1 else heard.waveform
        return replace(
            hearing,
            weights=scale * hearing.weights,
            residual=scale * hearing.residual,
            extraction=replace(heard, waveform=waveform),
        )
