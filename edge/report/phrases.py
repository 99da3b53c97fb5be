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
STRUCK = "struck out by a reader"


class Frame(StrEnum):
    """On every page, and at the head of the first."""

    TITLE = "Fetal heart rate recording"
    CAUTION = (
        "Research software, not a medical device. This report describes a recording and says nothing about "
        "the baby's health. With any concern, contact a midwife or doctor."
    )
    PARTICIPANT = "Participant {code}"
    WEEK = "week {week}"
    CORRECTED = "corrected"
    PAGE = "page {page} of {pages}"
    STARTED = "Started {time}"
    ABOUT = "Length {length}   ·   Source {source}   ·   Model {model}"


class Absent(StrEnum):
    """In place of a figure."""

    TOO_SHORT = "too short to tell"
    TOO_LITTLE = "too little signal"
    UNSTEADY = "too little steady rate"
    NOT_GIVEN = "Not given."


class Row(StrEnum):
    """In the tables of figures."""

    FIRST = "First trace"
    SECOND = "Second heart"
    TRACE = "Baby's heart rate"
    VARIABILITY = "Variability"
    ACCELERATIONS = "Accelerations"
    DECELERATIONS = "Decelerations"
    MOVEMENTS = "Movements marked"
    CONTRACTIONS = "Likely contractions"


class Remark(StrEnum):
    """How far the figures go."""

    NO_RATE = "No fetal heart rate was found in this recording."
    WHY = "Why: {causes}."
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
    CORRECTIONS = "Corrections by a reader"
    SHAPES = "Intervals over time, in ms"
    NONE = "–"


CORRECTIONS = {
    "artefact": "Struck out as artefact, for {length}",
    "mother": "Struck out as the mother's, for {length}",
    "checked": "Beats checked, for {length}",
    "add_beat": "Beat added",
    "remove_beat": "Beat removed",
    "move_beat": "Beat moved",
    "caliper": "Marks moved on the long average",
}


HOUR_COLUMNS = (
    *("From", "With a rate", "Baseline", "Lowest", "Highest", "Accelerations", "Decelerations"),
    *("Irregular", "Contractions", "Movements", "Page"),
)
FALL_COLUMNS = ("Start", "Depth, bpm", "Length", "Page")
SHAPE_COLUMNS = ("From", "PR", "QRS", "QT", "RR")
RISE_COLUMNS = ("Start", "Rise, bpm", "Length", "Page")


class Ecg(StrEnum):
    TITLE = "ECG at {time}"
    IRREGULAR = "irregular rhythm"
    LOWEST = "the lowest sustained rate"
    MEASURED = "Abdominal signal, as measured and filtered"
    UNHEARD = "Abdominal signal, as measured and filtered. No fetus is heard in it."
    EXTRACTED = "Extracted fetal ECG; grey where none is heard"
    SPEED = "{value:.0f} mm/s"
    BEAT = "Averaged fetal beat"
    NO_BEAT = "No reliable fetal beats to average."
    ABOUT_BEAT = "last {beats} reliable beats"
    BEAT_AXIS = "ms from the R peak"


class ShapeWords(StrEnum):
    """About the long average."""

    TITLE = "The shape of the beat"
    ABOUT = (
        "{beats} beats from {start} to {stop}, on the best combination of the leads. The band is the noise."
    )
    PAPER = "A small square is {ms:g} ms by {size:g} {unit}."
    NO_SIGNAL = "no signal"


class Scale(StrEnum):
    """On a strip."""

    USUAL = "beats per minute"
    WIDENED = "bpm, widened scale"
    SQUEEZED = "bpm, squeezed to fit the page"
    UTERINE = "Uterine electrical activity (relative; not pressure)"
    SPEED = "{cm_per_min} cm/min, {bpm_per_cm} bpm/cm"
