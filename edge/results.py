"""What the engine gives back. Times count from the stream's first sample, with filter delay taken out."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from edge.morphology import Morphology
from firmware_bridge.blocks import Flags, Floats

RATE_HZ = 500
"""The rate at which the engine works, and of every waveform that it returns."""
ROW_S = 0.25
"""The spacing of rates, as in a cardiotocograph."""
LEAD_ROW_S = 10
"""The spacing of each lead's figures."""

USUAL_BPM = 140.0
"""A typical fetal rate."""

Heart = Literal["fetal", "maternal"]
ContactState = Literal["good", "noisy", "off"]


class Reason(StrEnum):
    """Why there is no fetal rate."""

    LEARNING = "learning"
    LINK_LOST = "link_lost"
    ELECTRODE_OFF = "electrode_off"
    MOVEMENT = "movement"
    MATERNAL_PULSE = "maternal_pulse"
    NO_FETAL_SIGNAL = "no_fetal_signal"
    MISSING_SAMPLES = "missing_samples"
    POOR_CONTACT = "poor_contact"
    UNCERTAIN_BEATS = "uncertain_beats"
    INTERFERENCE = "interference"
    FETUS_LOST = "fetus_lost"

    @property
    def advice(self) -> str:
        """The reason in words that the wearer can act on."""
        return _ADVICE[self]


_ADVICE = {
    Reason.LEARNING: "Listening. The first rate takes about ten seconds.",
    Reason.LINK_LOST: "Link lost. Check that the belt is on, charged and in range.",
    Reason.ELECTRODE_OFF: "Electrode off. Press the electrodes to the skin or tighten the belt.",
    Reason.MOVEMENT: "Too much movement. Keep still for a moment.",
    Reason.MATERNAL_PULSE: "This may be the mother's pulse. Try moving the belt.",
    Reason.NO_FETAL_SIGNAL: "No fetal signal found. Try moving the belt.",
    Reason.MISSING_SAMPLES: "The recording has no samples here.",
    Reason.POOR_CONTACT: "The signal is too noisy. Keep still, and press the electrodes to the skin.",
    Reason.UNCERTAIN_BEATS: "Beats are heard, but not clearly enough to give a rate.",
    Reason.INTERFERENCE: "Regular pulses are heard that may come from a device or from walking, not a heart.",
    Reason.FETUS_LOST: "The baby was heard and now is not, while the mother is heard as well as before.",
}


@dataclass(frozen=True)
class Beat:
    """One tracked beat. It is final: no later result moves or withdraws it."""

    time_s: float
    heart: Heart
    confidence: float
    reliable: bool
    interval_s: float | None = None
    """Since this heart's previous beat; None unless both beats are reliable with no gap between them."""


@dataclass(frozen=True)
class Rate:
    """One row of rates. A rate that cannot be trusted is None."""

    time_s: float
    fetal_bpm: float | None
    maternal_bpm: float | None
    quality: float
    """The chance, from 0 to 1, that the tracked fetal rate is right."""
    reason: Reason | None = None
    """Set exactly when `fetal_bpm` is None."""
    irregular: bool = False
    """The fetal beats are unevenly spaced, and `fetal_bpm` is their mean rate. False without a rate."""
    rule: str | None = None
    """The name of the rule that withheld `fetal_bpm`; None while there is a rate."""
    second_bpm: float | None = None
    """The rate of a second fetal heart, while one is followed. Nothing says which twin is which."""


@dataclass(frozen=True)
class Trace:
    """A stretch of waveform at `RATE_HZ`, in the source's unit. Each continues the one before."""

    first_index: int
    abdominal: Floats
    """The filtered lead on which the fetus is strongest; NaN where there was no signal."""
    fetal: Floats
    """The fetal ECG, at its size there; zero where no fetus is heard, NaN where there was no signal."""
    heard: Flags | None = None
    """Where a fetus is heard. Draw `fetal` only there: its zeros elsewhere are no flat line."""
    residual: Floats | None = None
    """As measured, with the mother cancelled and at the scale of `fetal`; NaN where there was no signal."""


@dataclass(frozen=True)
class AverageBeat:
    """The mean of the latest reliable fetal beats, at `RATE_HZ`, in the source's unit."""

    samples: Floats
    r_index: int
    qrs_width_ms: float | None
    """The `qrs.ms` of the latest long average; None while that is not known."""
    beats: int


@dataclass(frozen=True)
class Contact:
    """How well one lead touches the skin."""

    state: ContactState
    quality: float
    """From 0 (off, or all noise) to 1."""


@dataclass(frozen=True)
class LeadFigures:
    """What one lead held over `LEAD_ROW_S`. Sizes are in the source's unit, and None when unknown."""

    time_s: float
    """The start of that time."""
    lead: int
    """Its place in `StreamInfo.labels`, from 0."""
    state: ContactState
    fetal_uv: float | None = None
    """The fetal QRS, peak to peak. None while no fetus is heard on any lead."""
    maternal_uv: float | None = None
    """The maternal QRS, peak to peak."""
    noise_uv: float | None = None
    """The RMS of what is left without both hearts and mains."""
    mains_uv: float | None = None
    """The RMS of the hum at 50 or 60 Hz, before it is filtered out."""
    weight: float | None = None
    """Its share, from 0 to 1, in the combination of leads that the model is given."""
    interference_uv: float | None = None
    """The pulses of a timer, peak to peak, before they are cancelled. None while there is no timer."""
    interference_period_s: float | None = None

    @property
    def fetal_to_noise(self) -> float | None:
        """How well this lead hears the fetus."""
        return self.fetal_uv / self.noise_uv if self.fetal_uv is not None and self.noise_uv else None


@dataclass(frozen=True)
class UterineActivity:
    """One second of the uterus's electrical activity. It is not pressure."""

    time_s: float
    activity: float | None
    """In relative units: 20 at the wearer's usual level, and under 100. None where it cannot be known."""


@dataclass(frozen=True)
class Contraction:
    """A rise of uterine activity that is likely to be a contraction."""

    start_s: float
    peak_s: float
    stop_s: float


@dataclass(frozen=True)
class Notice:
    """Something that the engine found out about what it hears. A run keeps it as an event of that kind."""

    time_s: float
    kind: Literal["interference", "heart_changed", "two_hearts"]
    note: str = ""


@dataclass(frozen=True)
class Results:
    """Everything that became final during one call, in time order. Often nothing."""

    beats: tuple[Beat, ...] = ()
    rates: tuple[Rate, ...] = ()
    traces: tuple[Trace, ...] = ()
    average_beat: AverageBeat | None = None
    """As of the last rate here; None while no fetus is heard."""
    contact: tuple[Contact, ...] = ()
    """One per lead, as of the last rate here."""
    lead_figures: tuple[LeadFigures, ...] = ()
    """One per lead every `LEAD_ROW_S`, in the order of the leads."""
    uterine: tuple[UterineActivity, ...] = ()
    """One for every second. They are smoothed, so they come about a minute after the rates of their time."""
    contractions: tuple[Contraction, ...] = ()
    """Each comes once it is over."""
    second_beats: tuple[Beat, ...] = ()
    """The beats of a second fetal heart, whose rate is `Rate.second_bpm`."""
    notices: tuple[Notice, ...] = ()
    morphology: tuple[Morphology, ...] = ()
    """Each is a long average of the fetal beat, and comes once that average is closed."""
