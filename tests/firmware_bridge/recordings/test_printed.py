"""What sketches print, live and in a saved copy. Both must give the same samples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_bridge.protocols.lines import LINES_TO_LEARN, LinesDecoder, why_unread
from firmware_bridge.protocols.packet import ProtocolError
from firmware_bridge.recordings import open_recording
from firmware_bridge.recordings.leads import choose_leads
from tests.firmware_bridge.recordings.files import heart_uv, refusal, write_table

COUNTS = np.rint(2048 + heart_uv(1400)).astype(int)


def printed(form, counts=COUNTS):
    """`a` and `b` are the leads, and `n` counts the samples."""
    return [
        line
        for n, (a, b) in enumerate(counts.tolist())
        for line in form.format(a=a, b=b, n=n, byte=n % 256, ms=2 * n, held=n // 10 * 7 % 5).split("\n")
    ]


def between(lines, extra, every=200):
    return [text for n, line in enumerate(lines) for text in [line, *extra.split("\n") * (n % every == 50)]]


def live(lines, **options):
    decoder = LinesDecoder(500, agreeing=LINES_TO_LEARN, **options)
    packets = decoder.feed("\r\n".join(["", *lines, ""]).encode())
    chosen = choose_leads(decoder.labels)
    return [decoder.labels[at] for at in chosen], np.vstack([packet.samples for packet in packets])[:, chosen]


def assert_both(folder, lines, expected, labels=None):
    recording = open_recording(write_table(folder, lines, "copy.txt"), rate_hz=500)
    live_labels, samples = live(lines)
    np.testing.assert_array_equal(samples, expected)
    np.testing.assert_array_equal(recording.read(), expected)
    assert labels is None or live_labels == list(recording.info.labels) == labels
    return recording


REMARKS = [
    *("BPM: 72", "BPM:72", "bpm=72", "BPM 72", "BPM,72", "72 bpm", "72 BPM", "72bpm", "72 beats/min", "B72"),
    *("Heart rate: 72.5, IBI: 833", ">bpm:72", '{"bpm":72}', "[72]", "*72*", "♥ 72", "Puls: 72", "T=36.5"),
    *("1500 samples sent in 3 s", "12 Battery: 3.7", "I (1234) wifi: connected", "Uptime 00:01:02", "Beat!"),
    *("BPM: --", "-----", "BPM: 72\nIBI: 833\nSpO2: 98", "acc:1,2,3", "time:400,bpm:72", "# 72"),
]


@pytest.mark.parametrize("remark", REMARKS)
@pytest.mark.parametrize("form", ["{a}", "{a},{b}", "time:{ms},ecg:{a}"])
def test_a_line_of_another_form_is_no_sample(tmp_path, form, remark):
    assert_both(tmp_path, between(printed(form), remark), COUNTS[:, : 1 + ("{b}" in form)])


@pytest.mark.parametrize(
    "heading", [["ecg"], ["# fs=500", "ecg (uV)"], ["Booting", "rst:0x1,boot:0x13", "Ready"]]
)
@pytest.mark.parametrize("remark", ["BPM: 72", "72 bpm"])
def test_a_remark_that_first_comes_late_under_a_heading(tmp_path, heading, remark):
    lines = printed("{a}")
    lines.insert(1200, remark)
    assert repr(remark) in assert_both(tmp_path, heading + lines, COUNTS[:, :1]).warnings[0]


@pytest.mark.parametrize(
    ("form", "remark"), [("{a}", "72,800"), ("{a}", "0.01,0.5,0.86"), ("{a} {b}", "72"), ("{a},{b}", "72")]
)
def test_bare_numbers_of_another_count_pass_for_damage_only_once(tmp_path, form, remark):
    expected = np.insert(COUNTS[:, : form.count("{")].astype(float), 51, np.nan, axis=0)
    assert_both(tmp_path, between(printed(form), remark, 52), expected)


@pytest.mark.parametrize("at", [300, 1200])
@pytest.mark.parametrize(
    ("form", "remark"),
    [
        ("E,{a}", "H,72"),
        ("S {a}", "B 72"),
        ("D,{a},{b}", "S,72,800"),
        ("{a},{b}", "72,800,beat"),
        ("{a} {b}", "72 800 rate and interval"),
        ("{a},0;{b},0", "BPM: 72"),
        ('{{"type":"ecg","v":{a}}}', '{"type":"hr","v":72}'),
    ],
)
def test_a_status_line_with_as_many_numbers_as_a_sample(tmp_path, form, remark, at):
    lines = printed(form)
    lines.insert(at, remark)
    assert_both(tmp_path, lines, COUNTS[:, : 1 + ("{b}" in form)])


@pytest.mark.parametrize("greeting", ["Ready", "We created a pulseSensor Object !", "reg1: 3\nreg2: 6"])
@pytest.mark.parametrize("form", ["{a}", "{a},{b}"])
def test_start_up_text_changes_nothing(tmp_path, form, greeting):
    assert_both(tmp_path, greeting.split("\n") + printed(form), COUNTS[:, : form.count("{")])


@pytest.mark.parametrize("remark", ["BPM: 72", "Herzrate: 72", "acc:1,2,3\nacc:1,2,3"])
def test_a_remark_after_every_sample(tmp_path, remark):
    assert_both(tmp_path, printed("{a}\n" + remark), COUNTS[:, :1])


SPELLINGS = {
    "left:{a},right:{b}": ["left", "right"],
    "Lead 1:{a},Lead 2:{b}": ["Lead 1", "Lead 2"],
    "left: {a}\tright: {b}": ["left", "right"],
    "left = {a} right = {b}": ["left", "right"],
    "ch1 {a} ch2 {b}": ["ch1", "ch2"],
    "ECG: {a}, {b}": ["ECG 1", "ECG 2"],
    "ECG,{a},{b}": ["ECG 1", "ECG 2"],
    '{{"t":{ms},"A0":{a},"A1":{b}}}': ["A0", "A1"],
    "слева:{a},справа:{b}": ["слева", "справа"],
    "({a}, {b})": None,
    "[{a}, {b}]": None,
    "${a} {b};": None,
    "/*{a},{b}*/": None,
    "ch1:{a}\nch2:{b}": ["ch1", "ch2"],
    ">ch1:{a}\n>ch2:{b}": ["ch1", "ch2"],
    "Lead 1: {a}\nLead 2: {b}\n---": ["Lead 1", "Lead 2"],
    "ch1,{a}\nch2,{b}": ["ch1", "ch2"],
}


@pytest.mark.parametrize("form", SPELLINGS)
def test_labels_name_the_leads(tmp_path, form):
    assert_both(tmp_path, printed(form), COUNTS, SPELLINGS[form])


@pytest.mark.parametrize(
    "form",
    [
        *("time:{ms},ecg:{a},bpm:75,chest:{b}", "millis={ms} ecg={a} accX={b}", "n:{n},ecg:{a}", ">ecg:{a}"),
        *("min:0,ecg:{a},max:4095,threshold:2500", "abd:{a},ref:{b}", ">ecg:{a}\n>chest:{b}", "{ms},ecg:{a}"),
        *("{byte},{a}", "{n} {a}", "{ms},{a}", "{a},{byte}", "{ms},{byte},{a},{held}", "ecg:{a},z:{b} g"),
    ],
)
def test_what_is_no_lead_is_left_out(tmp_path, form):
    lines = printed(form)
    np.testing.assert_array_equal(live(lines)[1], COUNTS[:, :1])
    samples = open_recording(write_table(tmp_path, lines), rate_hz=500).read()
    np.testing.assert_array_equal(samples[:1400], COUNTS[:, :1])


def test_a_counter_that_is_left_out_is_named_with_its_setting(caplog):
    live(printed("{byte},{a}"))
    assert "ch1" in caplog.text and "counter_period" in caplog.text


def test_words_above_bare_numbers_name_them(tmp_path):
    assert_both(tmp_path, ["left,chest", *printed("{a},{b}")], COUNTS[:, :1], ["left"])


def test_a_label_that_comes_and_goes_on_a_sample_s_line_loses_no_sample(tmp_path):
    lines = [line + ",bpm:72" * (n % 2) for n, line in enumerate(printed("ecg:{a}"))]
    assert_both(tmp_path, lines, COUNTS[:, :1], ["ecg"])


def test_leads_that_take_turns_keep_their_columns_wherever_the_port_opens_or_a_line_is_lost(tmp_path):
    lines, expected = printed("ch1:{a}\nch2:{b}"), COUNTS.astype(float)
    expected[0, 0] = expected[600, 0] = expected[700, 1] = np.nan
    assert_both(tmp_path, np.delete(lines, [0, 1200, 1401]).tolist(), expected, ["ch1", "ch2"])


@pytest.mark.parametrize(("form", "size"), [("{},{}", 1), ("{},{}", 16), ("ch{}:{}", 16)])
def test_leads_that_cannot_be_paired_are_refused_by_their_layout(tmp_path, form, size):
    offset = COUNTS + np.array([0, 300])
    lines = [
        form.format(lead, value)
        for start in range(0, 1392, size)
        for lead in (0, 1)
        for value in offset[start : start + size, lead]
    ]
    with pytest.raises(ProtocolError, match=r"long form.*all leads on one line"):
        live(lines)
    assert "long form" in refusal(write_table(tmp_path, lines), rate_hz=500)


@pytest.mark.parametrize("mark", ["!", "Leads off", "nan", "-", "20?8", "LO+ is off!"])
@pytest.mark.parametrize("form", ["{a}", "{a},{b}", "ecg:{a}"])
def test_marks_in_the_place_of_samples_are_missing_samples(tmp_path, form, mark):
    lines, expected = printed(form), COUNTS[:, : 1 + ("{b}" in form)].astype(float)
    count = 40 if "?" in mark else 400
    lines[600 : 600 + count], expected[600 : 600 + count] = [mark] * count, np.nan
    assert_both(tmp_path, lines, expected)


def test_a_damaged_value_costs_only_its_own_lead(tmp_path):
    lines, expected = printed("left:{a},right:{b}"), COUNTS.astype(float)
    lines[700], expected[700, 0] = f"left:2?48,right:{COUNTS[700, 1]}", np.nan
    assert_both(tmp_path, lines, expected)


def test_a_printed_unit_calibrates(tmp_path):
    assert assert_both(tmp_path, printed("ecg: {a} uV"), COUNTS[:, :1]).info.calibrated
    np.testing.assert_allclose(live(printed("ecg (mV):{a}", COUNTS / 1000))[1], COUNTS[:, :1])


@pytest.mark.parametrize("stamp", ["10:15:{:06.3f} -> ", "[2024-03-05 10:15:{:06.3f}] ", "10:15:{:06.3f} > "])
@pytest.mark.parametrize("form", ["{a}", "ecg:{a},chest:{b}"])
def test_a_terminal_s_stamps_give_a_saved_copy_its_rate(tmp_path, form, stamp):
    remarks = [["72 bpm"] * (n % 200 == 0) for n in range(1400)]
    lines = [
        stamp.format(n / 500) + text for n, line in enumerate(printed(form)) for text in [line, *remarks[n]]
    ]
    recording = open_recording(write_table(tmp_path, lines))
    assert recording.info.rate_hz == 500
    np.testing.assert_array_equal(recording.read(), COUNTS[:, :1])


def test_a_copy_whose_lines_change_their_form_is_refused(tmp_path):
    lines = printed("ecg:{a}") + printed("ekg:{a}")
    assert "change form before line 1501" in refusal(write_table(tmp_path, lines), rate_hz=500)


@pytest.mark.parametrize("line", ["0x01F4 0x01F2", "S512", ">ecg:1627551892437:512"])
def test_a_line_that_cannot_be_read_is_quoted(tmp_path, line):
    assert f"{line!r}. Print a line for each sample, such as" in why_unread(f"{line}\n".encode() * 9)
    assert repr(line) in refusal(write_table(tmp_path, [line] * 900), rate_hz=500)
    assert why_unread(bytes(range(128, 256))) is None


@settings(max_examples=60)
@given(
    st.text(st.characters(codec="ascii", exclude_characters="\r\n"), max_size=12),
    st.sampled_from(["{}72", "72{}"]),
)
def test_no_line_with_a_word_in_it_gives_a_bare_stream_a_value(text, place):
    lines = printed("{a}", COUNTS[:300])
    samples = live([*lines, place.format(f" {text} bpm ")])[1]
    np.testing.assert_array_equal(samples[np.isfinite(samples)], COUNTS[:300, 0])
