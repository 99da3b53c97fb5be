"""Why there is no fetal rate, in words that are true and that hold still long enough to be read."""

import math

import numpy as np

from edge.dsp.arrays import middle
from edge.engine.maternal.history import History
from edge.engine.quality.contact import LeadLevels, assess_contact, has_changed
from edge.engine.quality.gate import RateDecision
from edge.engine.quality.rules import Doubt
from edge.engine.timing import Pace
from edge.results import RATE_HZ, ROW_S, Contact, Reason

NEAR_GAP = round(1.5 * RATE_HZ)  # a rate needs a few intervals, so a gap explains its absence this far off
HOLD = 4 * RATE_HZ  # a reason outlasts its cause by this much, unless a weightier one comes
AGITATED = 2.5  # times the noise at rest
REST_RISE = 1.03  # for each second: noise that has lasted a minute or so is the new level at rest
LOOSE = 4.0  # noise this many times the mother's QRS is an electrode that has lost the skin
AFTERMATH = 12 * RATE_HZ  # her beats take this long to be sure again, and moving the belt would not help
DISTURBANCES = (Reason.ELECTRODE_OFF, Reason.POOR_CONTACT, Reason.MOVEMENT)
BY_WEIGHT = (
    *DISTURBANCES,
    *(Reason.MATERNAL_PULSE, Reason.UNCERTAIN_BEATS, Reason.FETUS_LOST, Reason.INTERFERENCE),
    Reason.NO_FETAL_SIGNAL,
)
HEARD_ROWS = round(10 / ROW_S)  # with a rate, before it is said that the fetus was heard
WORSE = 0.5  # of her QRS over the noise while the fetus was heard: under this, it is the signal that was lost


class Explainer:
    def __init__(self, recorded: bool) -> None:
        self._no_samples = Reason.MISSING_SAMPLES if recorded else Reason.LINK_LOST
        self.contact: tuple[Contact, ...] = ()
        self._rest: LeadLevels | None = None
        self._assessed = 0
        self._electrodes: Reason | None = None
        self._rows_heard, self._rated_at = 0, -math.inf
        self._clarity = self._clarity_when_heard = 0.0  # her QRS over the noise, on the usual lead
        self._last_seen = dict.fromkeys(BY_WEIGHT, -math.inf)

    @property
    def still_since(self) -> float:
        """The stream position at which movement last cost the rate."""
        return self._last_seen[Reason.MOVEMENT]

    def assess(self, history: History, pace: Pace, position: int) -> None:
        """Takes the state of the electrodes at a stream position."""
        if not (pace.assesses_contact or has_changed(history, self.contact)):
            return
        levels, contact = assess_contact(history, position)
        self.contact = contact
        rise, self._assessed = REST_RISE ** ((position - self._assessed) / RATE_HZ), position
        on = np.array([lead.state != "off" for lead in contact]) & (levels.noise > 0)
        self._clarity = float(middle(levels.maternal[on] / levels.noise[on])) if on.any() else 0.0
        rest = self._rest or LeadLevels(np.full(len(on), np.inf), np.full(len(on), np.inf))
        resting = on & (levels.noise < rise * rest.noise)
        # Halfway only, so that one quiet moment does not set the level; but a great fall is followed at once.
        lowered = np.minimum((levels.noise + rest.noise) / 2, AGITATED * levels.noise / 2)
        self._rest = rest = LeadLevels(
            np.where(resting, levels.maternal, rest.maternal),
            np.where(resting, lowered, np.where(on, rise, 1) * rest.noise),
        )
        agitated = on & (levels.noise > AGITATED * rest.noise)
        loose = agitated & (levels.noise > LOOSE * rest.maternal)
        if not on.all():
            self._electrodes = Reason.ELECTRODE_OFF
        elif 2 * agitated.sum() > len(on) and not loose.any():  # a body moves all its electrodes
            self._electrodes = Reason.MOVEMENT
        elif loose.any() or all(lead.state != "good" for lead in contact):
            self._electrodes = Reason.POOR_CONTACT
        else:
            self._electrodes = None

    def explain(
        self,
        history: History,
        gaps: list[tuple[int, int]],
        decision: RateDecision,
        position: int,
        mother_heard: bool,
    ) -> Reason:
        """For a row without a rate, at a stream position."""
        for start, stop in gaps:
            if start - NEAR_GAP <= position < stop + NEAR_GAP:
                lost = history.lost[start - history.origin : stop - history.origin]
                return self._no_samples if lost.mean() > 0.5 else Reason.ELECTRODE_OFF
        if position < NEAR_GAP:
            return Reason.LEARNING
        if decision.rule and decision.rule.doubt is Doubt.STOP:
            # "Beats are heard" ends with the beats, but outlasts one that is missed.
            self._last_seen[Reason.UNCERTAIN_BEATS] = self._rated_at - HOLD / 2
        as_before = mother_heard and self._clarity > WORSE * self._clarity_when_heard and not self._electrodes
        if self._rows_heard >= HEARD_ROWS and as_before and not decision.heard:
            cause = Reason.FETUS_LOST
        elif decision.locked:
            settling = any(position - self._last_seen[reason] < AFTERMATH for reason in DISTURBANCES)
            cause = Reason.UNCERTAIN_BEATS if settling else Reason.MATERNAL_PULSE
        elif decision.heard and self._electrodes != Reason.MOVEMENT:
            cause = Reason.UNCERTAIN_BEATS
        else:
            ticking = decision.doubts(Doubt.DEVICE) or any(timer.sizes.any() for timer in history.timers)
            cause = self._electrodes or (Reason.INTERFERENCE if ticking else Reason.NO_FETAL_SIGNAL)
        self._last_seen[cause] = position
        return next(reason for reason in BY_WEIGHT if position - self._last_seen[reason] < HOLD)

    def note_rate(self, position: int) -> None:
        """Just after a rate, a row without one is no reason to move the belt."""
        self._last_seen[Reason.UNCERTAIN_BEATS] = self._rated_at = position
        self._rows_heard += 1
        self._clarity_when_heard += (self._clarity - self._clarity_when_heard) / min(
            self._rows_heard, HEARD_ROWS
        )
