"""The names and columns of a run folder's files. docs/run-folder.md describes them."""

FORMAT = "fecg-run"
VERSION = 1
MAX_DURATION_S = 366 * 86_400  # a run that says it is longer is damaged

SUMMARY = "summary.json"
BEATS = "beats.csv"
RATES = "rates.csv"
EVENTS = "events.csv"
UTERINE = "uterine.csv"
LEADS = "leads.csv"
SECOND_HEART = "second_heart.csv"
SECOND_BEATS = "second_beats.csv"
RULES = "rules.csv"
INTERFERENCE = "interference.csv"
MORPHOLOGY = "morphology.jsonl"
CORRECTIONS = "corrections.jsonl"
FETAL_RECORD = "fetal"
BEAT_ANNOTATOR = "fqrs"
RAW_HEADER = "raw.hea"

COLUMNS = {
    BEATS: "time_s,heart,confidence,reliable",
    RATES: "time_s,fetal_bpm,maternal_bpm,quality",
    EVENTS: "time_s,kind,note",
    UTERINE: "time_s,activity",
    LEADS: "time_s,lead,state,fetal_uv,maternal_uv,noise_uv,mains_uv,weight",
    SECOND_HEART: "time_s,bpm",
    SECOND_BEATS: "time_s,confidence,reliable,interval_s",
    RULES: "time_s,rule",
    INTERFERENCE: "time_s,lead,interference_uv,interference_period_s",
}
MADE_WHEN_NEEDED = (SECOND_HEART, SECOND_BEATS, RULES, INTERFERENCE, MORPHOLOGY)
"""A folder gets each of these with its first row."""
OPTIONAL_TABLES = (UTERINE, LEADS, *MADE_WHEN_NEEDED)
"""A folder without them is whole, and reads as if they had no rows."""
NOTES_ESCAPED = "notes_escaped"
"""The summary's key that is true if notes went through `escape_text`. Without it they stand as typed."""

# Two kinds of row in the events table complete the other tables, and are read back as part of those.
GAP = "gap"
"""The beat at this time, of the heart in the note, has no interval although it and the last are reliable."""
NO_RATE = "no_rate"
"""From this time on, empty fetal rates have the reason in the note."""
