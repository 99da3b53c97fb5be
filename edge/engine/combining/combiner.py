"""Make one lead of several, and keep looking for a better one while the model is unsure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.dsp.arrays import find_peaks
from edge.engine.beats import SHORTEST_RR, RPeak, likely_positions
from edge.engine.combining.beamformer import COVARIANCE_SPAN, Beamformer
from edge.engine.combining.inference import Inference, infer
from edge.engine.maternal.history import History
from edge.models.extractor import WINDOW, Extractor
from edge.results import RATE_HZ
from firmware_bridge.blocks import Floats, Indices

SURE = 0.68  # of `_Trial.confidence`: no other weights are tried
MARGIN = 0.06  # by which others must win, so that noise does not keep swapping them
GUESSES_A_STEP = 2  # bounds the slowest step
MIN_AVERAGED, MAX_AVERAGED = 4, 24  # averaged for the weights; ten seconds' worth follows a fetus that turns
PEAK_LOGIT = -2.0
EARLY_WEIGHT = 0.5  # of peaks in the part of the window that is already settled
FEW_PEAKS = 0.6  # counted as peaks of no confidence, so that one alone does not convince
BEAT_CHANCE = 0.35
ON_MOTHER = round(0.05 * RATE_HZ)
BY_CHANCE = 0.35  # the share of fetal beats that may well fall on the mother's
STICKY = 2.0  # in energy: how much larger the fetus must be elsewhere before the output follows that lead


@dataclass(frozen=True)
class _Trial:
    inference: Inference
    beats: Indices
    """Stream positions of the likely ones."""
    confidence: float
    """Their chance, whatever their number; less for few, and for beats that keep falling on the mother's."""


class Combiner:
    def __init__(self, model: Extractor, leads: int) -> None:
        self._model = model
        self._weights: Floats = np.eye(leads)[0]
        self._reference = -1  # the lead whose size and sign the output has; none yet
        self._since = 0  # beats before this were found through weights that have been given up
        self._guess = 0
        self._combined = False  # whether the weights hold more than one lead
        self._learned: Indices = np.zeros(0, dtype=int)

    def learn(self, windows: Sequence[History]) -> None:
        """Choose the first weights, trying every guess on every window of the warm-up."""
        former = Beamformer(windows[-1])
        if len(former.usable) < 2 or self._model.leads > 1:
            return

        def trials(weights: Floats) -> tuple[float, Floats, Indices]:
            tried = [self._try(window, weights) for window in windows]
            beats = np.unique(np.concatenate([trial.beats for trial in tried]))
            beats = beats[np.diff(beats, prepend=-SHORTEST_RR) >= SHORTEST_RR]
            return sum(trial.confidence for trial in tried), weights, beats

        ranked = sorted(map(trials, former.blind_guesses()), key=lambda result: -result[0])
        focused = [trials(former.focus(former.fetal_qrs(beats))) for *_, beats in ranked[:2] if len(beats)]
        _, self._weights, self._learned = max([*focused, ranked[0]], key=lambda result: result[0])

    def combine(self, history: History, settled: list[RPeak], known: bool = False) -> Inference:
        """The model's output for the last window, through weights that suit the `settled` beats.

        While those are a `known` heart's no other weights are tried, as the model prefers a usual rate.
        """
        if len(self._weights) == 1:
            return infer(self._model, history, self._weights)
        former = Beamformer(history)
        self._combined = len(former.usable) > 1
        if not self._combined:
            self._weights = former.blind_guesses()[0] if len(former.usable) else self._weights
            return infer(self._model, history, self._weights)

        tracked = likely_positions(settled)
        ahead = self._learned[self._learned > tracked.max(initial=0) + SHORTEST_RR]
        beats = np.concatenate([tracked, ahead])
        beats = beats[(beats >= max(self._since, history.origin)) & (beats < history.end)][-MAX_AVERAGED:]
        qrs = former.fetal_qrs(beats) if len(beats) >= MIN_AVERAGED else None
        kept = np.zeros_like(self._weights)
        kept[former.usable] = self._weights[former.usable]
        if qrs is not None:
            best = self._try(history, former.focus(qrs))
        else:
            best = self._try(history, kept if kept.any() else former.blind_guesses()[0])

        since = self._since
        if best.confidence < SURE and self._model.leads == 1 and not known:
            rival = self._rival(history, former)
            if rival.confidence > best.confidence + MARGIN:
                best, self._since, self._learned = rival, history.end - WINDOW, rival.beats
                qrs = former.fetal_qrs(rival.beats) if len(rival.beats) else None
        inference = best.inference if qrs is None else self._as_one_lead(best.inference, qrs, former)
        self._weights = inference.weights
        if self._reference not in former.usable:
            self._reference = int(np.abs(inference.weights).argmax())
        # The weights change every second and often null the mother, so the combination is no ECG to look at.
        return replace(inference, lead=history.leads[self._reference], new_weights=self._since != since)

    def keep(self, history: History) -> Inference:
        """The model's output through the weights of the last step."""
        inference = infer(self._model, history, self._weights)
        return replace(inference, lead=history.leads[self._reference]) if self._combined else inference

    def suit(self, beats: Indices) -> None:
        """Instead of `learn`, if the stream positions of the first beats are known."""
        self._learned = beats

    def scout(self, history: History, thorough: bool) -> tuple[float, Indices]:
        """The model's confidence in the last window's beats, and those beats, by a few guesses or all."""
        former = Beamformer(history)
        if len(former.usable) < 2 or self._model.leads > 1:
            best = self._try(history, former.blind_guesses()[0] if len(former.usable) else self._weights)
        else:
            best = self._rival(history, former, 2 * len(former.usable) if thorough else GUESSES_A_STEP)
        return best.confidence, best.beats

    def _rival(self, history: History, former: Beamformer, count: int = GUESSES_A_STEP) -> _Trial:
        """The best of the next few blind guesses, and of the weights focused on its beats."""
        guesses = former.blind_guesses()
        turns = range(self._guess, self._guess + count)
        self._guess += count
        trials = [self._try(history, guesses[turn % len(guesses)]) for turn in turns]
        beats = max(trials, key=lambda trial: trial.confidence).beats
        if len(beats) >= MIN_AVERAGED:
            trials.append(self._try(history, former.focus(former.fetal_qrs(beats))))
        return max(trials, key=lambda trial: trial.confidence)

    def _try(self, history: History, weights: Floats) -> _Trial:
        inference = infer(self._model, history, weights)
        logits = inference.extraction.logits
        tops = find_peaks(logits, PEAK_LOGIT, SHORTEST_RR)
        chances = inference.confidence[tops]
        positions = tops.astype(np.int64) + (history.end - WINDOW)
        weighted = chances * np.where(tops < WINDOW - COVARIANCE_SPAN, EARLY_WEIGHT, 1)
        confidence = float(weighted @ chances / (weighted.sum() + FEW_PEAKS))
        if len(history.mother.beats) and len(tops):
            apart = np.abs(positions[:, None] - history.origin - history.mother.beats).min(axis=1)
            share = float(weighted @ (apart < ON_MOTHER) / weighted.sum())
            confidence *= min(1.0, 1 + BY_CHANCE - share)
        return _Trial(inference, positions[chances > BEAT_CHANCE], confidence)

    def _as_one_lead(self, inference: Inference, qrs: Floats, former: Beamformer) -> Inference:
        """Scale the combination so that the fetus has the size and sign that it has on its strongest lead."""
        energies = np.sum(qrs**2, axis=1)
        usable = former.quiet(energies)
        strongest = int(usable[np.argmax(energies[usable])])
        if self._reference not in usable or energies[strongest] > STICKY * energies[self._reference]:
            self._reference = strongest
        combined = inference.weights @ qrs
        size = float(np.sqrt(energies[self._reference] / (combined @ combined + 1e-60))) or 1.0
        scale = size if combined @ qrs[self._reference] >= 0 else -size
        extraction = inference.extraction
        waveform = scale * extraction.waveform if self._model.leads == 1 else extraction.waveform
        return replace(
            inference,
            weights=scale * inference.weights,
            residual=scale * inference.residual,
            extraction=replace(extraction, waveform=waveform),
        )
