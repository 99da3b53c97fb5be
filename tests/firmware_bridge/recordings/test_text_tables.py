import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boards.errors import FecgError
from firmware_bridge.recordings import open_recording
from tests.firmware_bridge.recordings.files import refusal, rows, signal_uv, write_table

SIGNAL = signal_uv(1200)
TIMES = [f"{n / 500:.3f}" for n in range(1200)]
HEADING = "time (s),Abdomen 1 (µV),Abdomen 2 (µV)"
ROWS = rows(TIMES, SIGNAL)
CLEAN = [HEADING, *ROWS]


def each(change, lines=CLEAN):
    return [change(line) for line in lines]


def assert_clean(path, expected=SIGNAL, calibrated=True, **options):
    recording = open_recording(path, **options)
    assert (recording.info.rate_hz, recording.info.calibrated) == (500, calibrated)
    np.testing.assert_allclose(recording.read(), expected, atol=1e-9)
    return recording


SAME = {
    "semicolons": each(lambda line: line.replace(",", " ; ")),
    "tabs": each(lambda line: line.replace(",", "\t")),
    "bars": each(lambda line: line.replace(",", "|")),
    "aligned with spaces": each(lambda line: "".join(f"{cell:>20}" for cell in line.split(","))),
    "single spaces": ["time [s] abd1 [uV] abd2 [uV]", *each(lambda line: line.replace(",", " "), ROWS)],
    "decimal commas": each(lambda line: line.replace(",", ";").replace(".", ",")),
    "decimal commas and spaces": each(lambda line: line.replace(",", "  ").replace(".", ",")),
    "quoted decimal commas": each(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "trailing separators": each(lambda line: line + ",,"),
    "trailing separator on rows only": [HEADING, *each(lambda line: line + ",", ROWS)],
    "a title": ["sep=,", "Belt 3, second visit", "Gain: 24", "", *CLEAN],
    "a padded title": ["Belt 3,,", ",,", *CLEAN],
    "a commented heading": ["# made by numpy", f"# {HEADING}", *ROWS],
    "blank rows": [*CLEAN[:1], "", *CLEAN[1:500], "", ",,", *CLEAN[500:], "", ",,"],
    "comments and a repeated heading": [*CLEAN[:700], "# reconnected", HEADING, *CLEAN[700:]],
    "units in a second row": ["'Elapsed time','AECG1','AECG2'", "'seconds','uV','microvolts'", *ROWS],
    "dashes for units": [HEADING, "s,-,-", *ROWS],
    "units as suffixes": ["t_s,abd1_uv,abd2/uV", *ROWS],
    "full-width brackets": [HEADING.replace("(", "\uff08").replace(")", "\uff09"), *ROWS],
    "upper case": [HEADING.upper(), *ROWS],
    "millivolts": ["Time,A [mV],B [MV]", *rows(TIMES, SIGNAL / 1000)],
    "typographic minus": each(lambda line: line.replace("-", "−")),
    "time last": each(lambda line: re.sub("^([^,]*),(.*)", r"\2,\1", line)),
    "a pandas index": [f",{HEADING}", *(f"{n},{row}" for n, row in enumerate(ROWS))],
    "the Arduino monitor": [
        HEADING.replace(" (s)", ""),
        *(f"10:00:0{row.replace(',', ' -> ', 1)}" for row in ROWS),
    ],
    "PhysioNet's interval": [
        "'sample interval','AECG1','AECG2'",
        "'0.002 sec','uV','uV'",
        *rows(range(1200), SIGNAL),
    ],
    "R's row names": [HEADING, *(f'"r{n}",{row}' for n, row in enumerate(ROWS))],
    "a rare note": [
        f"{HEADING},note",
        *(row + ",moved" if n == 1100 else row + "," for n, row in enumerate(ROWS)),
    ],
    "other sensors": [
        f"{HEADING},chest (uV),accX,z (g),packet",
        *(
            f"{row},{x},{x},{x},{n // 10}"
            for n, (row, x) in enumerate(zip(ROWS, SIGNAL[::-1, 0], strict=True))
        ),
    ],
}


@pytest.mark.parametrize("name", SAME)
def test_another_way_of_writing_gives_the_same_signal(tmp_path, name):
    assert not assert_clean(write_table(tmp_path, SAME[name])).warnings


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    assert_clean(write_table(tmp_path, CLEAN, encoding=encoding, newline=newline))


@pytest.mark.parametrize("mark", ["-", "", "NaN", "#N/A", "inf", "9.9e37"])
def test_a_missing_sample_keeps_its_place(tmp_path, mark):
    lines, expected = list(CLEAN), SIGNAL.copy()
    for row in (0, 600):
        lines[row + 1], expected[row, 0] = f"{TIMES[row]},{mark},{SIGNAL[row, 1]}", np.nan
    assert_clean(write_table(tmp_path, lines), expected)


def test_with_no_time_column_an_empty_row_is_a_missing_sample(tmp_path):
    lines, expected = each(lambda line: line.split(",", 1)[1]), SIGNAL.copy()
    lines[101], expected[100] = ",", np.nan
    assert_clean(write_table(tmp_path, lines), expected, rate_hz=500)


@pytest.mark.parametrize(
    "ending", ["2.4", "2.400,31.5", "2.400,31.5,-", "2.400,31.5,1", "Total,12,13\n", "2.\0\0\0"]
)
def test_a_cut_last_line_or_a_footer_is_left_out_with_a_warning(tmp_path, ending):
    path = write_table(tmp_path, CLEAN)
    path.write_bytes(path.read_bytes() + ending.encode())
    assert "line 1202" in assert_clean(path).warnings[0]


@pytest.mark.parametrize("heading", [[], ["0,1,2"], ["Zeit,Kanal A,Kanal B"], ["aika,1,2"]])
def test_the_time_column_is_found_without_a_known_name(tmp_path, heading):
    assert "µV" not in assert_clean(write_table(tmp_path, heading + ROWS), calibrated=False).describe()


def test_counters_and_held_values_are_not_leads_even_with_no_names(tmp_path):
    lines = [
        f"{n % 256},{a},{b},{SIGNAL[n // 10, 0] / 100},{n // 2 % 64}"
        for n, (a, b) in enumerate(SIGNAL.tolist())
    ]
    path = write_table(tmp_path, lines)
    assert_clean(path, calibrated=False, rate_hz=500)
    assert_clean(path, SIGNAL[:, 1:], calibrated=False, rate_hz=500, leads="2")
    assert "--rate" in refusal(path)


def test_a_lead_that_is_off_at_first_is_still_a_lead(tmp_path):
    late = SIGNAL.copy()
    late[:1100, 0] = 4095
    assert_clean(write_table(tmp_path, ["t,ch1,ch2", *rows(TIMES, late)]), late, calibrated=False)


def test_a_steeply_drifting_lead_is_not_a_clock(tmp_path):
    drifting = SIGNAL + 2.0 * np.arange(1200)[:, None]
    path = write_table(tmp_path, [f"{a},{b}" for a, b in drifting.tolist()])
    assert_clean(path, drifting, calibrated=False, rate_hz=500)


@pytest.mark.parametrize("line", ["# Sample rate: 500 Hz", "fs=500", "Sampling frequency (kHz),0.5"])
def test_a_rate_stated_above_the_table(tmp_path, line):
    assert_clean(write_table(tmp_path, [line, "Heart rate: 140", *each(lambda row: row.split(",", 1)[1])]))


def test_one_column(tmp_path):
    lines = [str(value) for value in SIGNAL[:, 0]]
    assert_clean(write_table(tmp_path, lines), SIGNAL[:, :1], calibrated=False, rate_hz=500)
    commas = each(lambda line: line.replace(".", ","), lines)
    assert_clean(write_table(tmp_path, ["ecg (uV)", *commas]), SIGNAL[:, :1], rate_hz=500)
    assert "decimal comma" in refusal(write_table(tmp_path, commas), rate_hz=500)


@pytest.mark.parametrize("mark", [",", "."])
def test_thousands_separators_are_read_only_when_the_decimal_mark_is_plain(tmp_path, mark):
    counts = np.rint(1000 + SIGNAL)
    grouped = [f"{a:,.0f};{b:,.0f}".replace(",", mark) for a, b in counts]
    assert "decimals or thousands" in refusal(write_table(tmp_path, grouped), rate_hz=500)
    times = TIMES if mark == "," else each(lambda time: time.replace(".", ","), TIMES)
    timed = [f"{time};{row}" for time, row in zip(times, grouped, strict=True)]
    assert_clean(write_table(tmp_path, timed), counts, calibrated=False)


REFUSED = {
    "line 601, column 2: 'oops'": [*CLEAN[:600], "1.198,oops,3", *CLEAN[601:]],
    "line 2, column 1: '#VALUE!'": [HEADING, "#VALUE!,1.5,3.5", *ROWS[1:]],
    "line 2, column 1: 'about 0'": [HEADING, "about 0,1.5,3.5", *ROWS[1:]],
    "line 601 has 2 columns": [*CLEAN[:600], "1.198,3", *CLEAN[601:]],
    "line 2, column 1: '0.000 s'": [HEADING, *each(lambda line: line.replace(",", " s,", 1), ROWS)],
    "both its decimals and its columns": each(lambda line: line.replace(".", ","), ROWS),
    "names 2 columns": ["time,chest", *ROWS],
    "longer than": [",".join(["12.5"] * 20_000)] * 4,
    "over 512": [",".join(["12.5"] * 600)] * 4,
    "no table": ["Dear reader,", "there is nothing here."],
    "one row": CLEAN[:2],
    "no column of signal": ["time", *TIMES],
    "no abdominal lead": ["time,chest,scalp", *ROWS],
    "spreadsheet": ["PK\x03\x04"],
    "empty": [],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_cause(tmp_path, cause):
    assert cause in refusal(write_table(tmp_path, REFUSED[cause]))


def read_or_refused(path, rate_hz):
    with contextlib.suppress(FecgError):
        recording = open_recording(path, rate_hz=rate_hz)
        end = 0
        for block in recording:
            assert block.first_index >= end and not np.isinf(block.samples).any()
            end = block.end_index
        assert end == recording.samples and recording.describe().isprintable()


SCRAPS = st.sampled_from(
    [
        *'0123456789,;. \t\n-"#:e\0µ',
        "1e308",
        "-1e308",
        "1e-320",
        "nan",
        "12:00:01.5",
        "2024-01-01 ",
        "time",
        "(ms)",
        "fs=",
    ]
)
RATES = st.sampled_from([None, 500])


@pytest.mark.filterwarnings("error")
@settings(max_examples=250)
@given(st.lists(st.lists(SCRAPS, max_size=9).map("".join), max_size=12), RATES)
def test_fuzz_any_text(tmp_path, lines, rate_hz):
    read_or_refused(write_table(tmp_path, lines), rate_hz)


@pytest.mark.filterwarnings("error")
@settings(max_examples=250)
@given(
    st.sampled_from(list(SAME)),
    st.lists(st.tuples(st.integers(0, 700), st.integers(0, 6), SCRAPS), max_size=6),
    RATES,
)
def test_fuzz_damage_to_a_good_table(tmp_path, name, edits, rate_hz):
    text = "\n".join(SAME[name][:40])
    for at, removed, scrap in edits:
        text = text[:at] + scrap + text[at + removed :]
    read_or_refused(write_table(tmp_path, [text]), rate_hz)


@given(st.sampled_from([b"", b"\xff\xfe", b"1,2\n3,4\n"]), st.binary(max_size=200))
def test_fuzz_any_bytes(tmp_path, start, content):
    (tmp_path / "table.csv").write_bytes(start + content)
    read_or_refused(tmp_path / "table.csv", 500)
