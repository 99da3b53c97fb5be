"""The names and columns of a run folder's files. docs/run-folder.md describes them."""

FORMAT = "fecg-run"
VERSION = 1

SUMMARY = "summary.json"
BEATS = "beats.csv"
RATES = "rates.csv"
EVENTS = "events.csv"
UTERINE = "uterine.csv"
LEADS = "leads.csv"
FETAL_RECORD = "fetal"
BEAT_ANNOTATOR = "fqrs"
RAW_HEADER = "raw.hea"

COLUMNS = {
    BEATS: "time_s,heart,confidence,reliable",
    RATES: "time_s,fetal_bpm,maternal_bpm,quality",
    EVENTS: "time_s,kind,note",
    UTERINE: "time_s,activity",
    LEADS: "time_s,lead,state,fetal_uv,maternal_uv,noise_uv,mains_uv,weight",
}
OPTIONAL_TABLES = (UTERINE, LEADS)
"""A folder without them is whole, and reads as if they had no rows."""
NOTES_ESCAPED = "notes_escaped"
"""The summary's key that is true if notes went through `escape_text`. Without it they stand as typed."""

# Two kinds of row in the events table complete the other tables, and are read back as part of those.
GAP = "gap"
"""The beat at this time, of the heart in the note, has no interval although it and the last are reliable."""
NO_RATE = "no_rate"
"""From this time on, empty fetal rates have the reason in the note."""
