"""The words of the report that the terminal and the viewer do not share."""

from enum import StrEnum

from edge.results import Reason

NOT_LIVE = {"demo": "DEMO: a simulated signal", "replay": "REPLAY of an earlier recording"}
REASONS = {
    Reason.LEARNING: "starting up",
    Reason.LINK_LOST: "link lost",
    Reason.ELECTRODE_OFF: "electrode off",
    Reason.MOVEMENT: "the wearer moving",
    Reason.MATERNAL_PULSE: "may be the mother's pulse",
    Reason.NO_FETAL_SIGNAL: "no fetal signal found",
    Reason.MISSING_SAMPLES: "samples missing from the recording",
    Reason.POOR_CONTACT: "noisy electrodes",
    Reason.UNCERTAIN_BEATS: "beats too uncertain for a rate",
    Reason.INTERFERENCE: "interference",
    Reason.FETUS_LOST: "the baby no longer heard",
}


class Frame(StrEnum):
    """On every page, and at the head of the first."""

    TITLE = "Fetal heart rate recording"
    CAUTION = (
        "Research software, not a medical device. This report describes a recording and says nothing about "
        "the baby's health. With any concern, contact a midwife or doctor."
    )
    PARTICIPANT = "Participant {code}"
    WEEK = "week {week}"
    PAGE = "page {page} of {pages}"
    STARTED = "Started {time}"
    ABOUT = "Length {length}   ·   Source {source}   ·   Model {model}"


class Absent(StrEnum):
    """In place of a figure."""

    TOO_SHORT = "too short to tell"
    TOO_LITTLE = "too little signal"
    UNSTEADY = "too little steady rate"


class Row(StrEnum):
    """The two tables of figures."""

    TRACE = "Baby's heart rate"
    LOSS = "Signal loss"
    RANGE = "Range of the rate"
    BASELINE = "Baseline"
    ACCELERATIONS = "Accelerations"
    DECELERATIONS = "Decelerations"
    MOVEMENTS = "Movements marked"
    CONTRACTIONS = "Likely contractions"
    VARIABILITY = "Variability"
    STV = "Short-term variation"
    MEAN_RR = "Mean RR interval"
    SDNN = "SDNN"
    RMSSD = "RMSSD"
    PNN50 = "pNN50"
    INTERVALS = "Intervals used"
    ECTOPIC = "Uneven, left out"


class Value(StrEnum):
    LOSS = "{value:.1f} % of the time"
    RANGE = "{low:.0f} to {high:.0f} bpm"
    BASELINE = "{value:.0f} bpm"
    BASELINE_RANGE = " ({low} to {high})"
    FOUND = "{value} found"
    PROLONGED = ", {value} prolonged"
    STV = "{value:.1f} ms over {minutes} min"
    INTERVAL = "{value:.0f} ms"
    VARIATION = "{value:.1f} ms"
    PERCENT = "{value:.1f} %"
    COUNT = "{value:,}"


class Finding(StrEnum):
    """What a reader of the figures alone would miss."""

    NO_RATE = "No fetal heart rate was found in this recording."
    WHY = "Why: {causes}."
    PROLONGED = "Prolonged deceleration: {length} from {time}, down to {peak:.0f} bpm."
    LONGEST_PROLONGED = "Longest prolonged deceleration: {length} from {time}, down to {peak:.0f} bpm."
    STILL_RISEN = "An acceleration to {peak:.0f} bpm was still going at the last rate, after {length}."
    STILL_FALLEN = "A deceleration to {peak:.0f} bpm was still going at the last rate, after {length}."
    SHIFT = (
        "The baseline moved: it was {low:.0f} bpm at {low_at} and {high:.0f} bpm at {high_at}. "
        "A change of over ten minutes is not listed as an episode."
    )
    IRREGULAR = (
        "Irregular rhythm: the baby's beats were unevenly spaced for {length} of the {shown} with a rate. "
        "The rate drawn there is their mean."
    )


class Remark(StrEnum):
    """How far the figures go."""

    EPISODES = "An episode is of at least 15 bpm and 15 s; one in lost signal is not found."
    TOO_SHORT = (
        "The rate held no level for ten minutes: too short to tell a long fall or rise from the baseline."
    )
    UNASSESSED = "{length} of rate had no baseline and was not searched."
    LOSS = "Main causes of signal loss: {causes}."
    MOTHER_ONLY = "The only rate drawn is the mother's."
    NO_UTERINE = "Uterine activity could not be measured."
    NOT_SAVED = "Part of the run could not be saved."
    INCOMPLETE = "The run was still going, or was cut off."


class Listing(StrEnum):
    """The lists of hours, episodes and notes."""

    HOURS = "By hour"
    SHARE = "{value:.0f} %"
    PROLONGED_COUNT = " ({value} prolonged)"
    SIZE = "{change:+.0f} to {peak:.0f}"
    PROLONGED = "prolonged"
    ONGOING = "still going"
    THEN_LOST = "then no signal"
    NOTES = "Notes made with marked movements"
    NONE = "–"


HOUR_COLUMNS = (
    *("From", "With a rate", "Baseline", "Lowest", "Highest", "Accelerations", "Decelerations"),
    *("Irregular", "Contractions", "Movements", "Page"),
)
FALL_COLUMNS = ("Start", "Depth, bpm", "Length", "Page")
RISE_COLUMNS = ("Start", "Rise, bpm", "Length", "Page")


class Ecg(StrEnum):
    TITLE = "ECG at {time}"
    IRREGULAR = "irregular rhythm"
    MEASURED = "Abdominal signal, as measured and filtered"
    UNHEARD = "Abdominal signal, as measured and filtered. No fetus is heard in it."
    EXTRACTED = "Extracted fetal ECG; grey where none is heard"
    SPEED = "{value:.0f} mm/s"
    BEAT = "Averaged fetal beat"
    NO_BEAT = "No reliable fetal beats to average."
    ABOUT_BEAT = "last {beats} reliable beats"
    BEAT_AXIS = "ms from the R peak"


class Scale(StrEnum):
    """On a strip."""

    USUAL = "beats per minute"
    WIDENED = "bpm, widened scale"
    SQUEEZED = "bpm, squeezed to fit the page"
    UTERINE = "Uterine electrical activity (relative; not pressure)"
    SPEED = "{cm_per_min} cm/min, {bpm_per_cm} bpm/cm"
