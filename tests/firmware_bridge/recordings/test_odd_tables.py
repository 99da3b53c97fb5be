"""Columns that are no leads, rows that are no samples, and stamps that cannot be taken at their word."""

import numpy as np
import pytest
from scipy.io import savemat

from firmware_bridge.recordings import open_recording
from tests.firmware_bridge.recordings.files import heart_uv, refusal, rows, signal_uv, write_table

LEADS = heart_uv(1500, 4)
N = np.arange(1500)
NAMES = "abd1 (uV),abd2 (uV),abd3 (uV),abd4 (uV)"
GRAVITY = (signal_uv(1500, 3) / 20_000 + [0.02, 0.5, 0.86]).round(3)


def lines(*columns, separator=","):
    return [separator.join(f"{value:.15g}" for value in row) for row in np.column_stack(columns).tolist()]


def assert_leads(path, expected=LEADS, rate_hz=500, **options):
    recording = open_recording(path, **options)
    assert recording.info.rate_hz == pytest.approx(rate_hz, abs=0.01)
    np.testing.assert_allclose(recording.read(), expected, atol=1e-6)
    return recording


def brainflow(leads, width, packets=N % 256, rate_hz=250):
    return np.column_stack(
        [packets, leads, np.zeros((1500, width - 3 - leads.shape[1])), 1.7e9 + N / rate_hz, 0 * N]
    )


@pytest.mark.parametrize("heading", [None, "", "index", "Unnamed: 0"])
@pytest.mark.parametrize(
    ("width", "count", "packets"), [(24, 8, N % 256), (15, 4, N // 2 % 100), (32, 16, 2 * N % 256)]
)
def test_brainflow_after_pandas_row_numbers(tmp_path, heading, width, count, packets):
    leads = heart_uv(1500, count)
    names = [] if heading is None else [",".join([heading, *map(str, range(width))])]
    assert_leads(write_table(tmp_path, names + lines(N, brainflow(leads, width, packets))), leads, 250)


@pytest.mark.parametrize("rate_hz", [199, 199.6, 195])
def test_a_200_hz_device_with_a_slow_clock_is_read_at_its_true_rate(tmp_path, rate_hz):
    assert_leads(
        write_table(tmp_path, lines(brainflow(LEADS, 15, rate_hz=rate_hz), separator="\t")), LEADS, rate_hz
    )
    for stamps in (1.7e9 + N / rate_hz, np.rint(1e6 * N / rate_hz)):
        assert_leads(
            write_table(tmp_path, ["Timestamp,Sample", *lines(stamps, LEADS[:, 0])]), LEADS[:, :1], rate_hz
        )


OLD_OPENBCI = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"]


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("count", [4, 8, 16])
def test_old_openbci_files_that_state_no_number_of_channels(tmp_path, count, decimal):
    leads = heart_uv(1500, count)
    numbers = [
        ", ".join(f"{value:.3f}" for value in row)
        for row in np.hstack([leads, GRAVITY * (N % 10 == 0)[:, None]])
    ]
    body = [f"{n % 256}, {row.replace('.', decimal)}, 10:15:{n / 250:06.3f}" for n, row in enumerate(numbers)]
    assert assert_leads(write_table(tmp_path, OLD_OPENBCI + body), leads, 250).info.unit == "uV"
    if decimal == ",":
        cramped = [line.replace(", ", ",") for line in body]
        assert "decimal commas" in refusal(write_table(tmp_path, OLD_OPENBCI + cramped))


@pytest.mark.parametrize(
    "top",
    [
        ["%OBCI SD Convert", *OLD_OPENBCI[1:]],
        ["# fs=250"],
        ["# fs=250", "n,a,b,c,d"],
        ["# fs=250", "n,a,b,c,d,e,f,g"],
    ],
)
def test_only_some_rows_have_the_accelerometer_s_columns(tmp_path, top):
    pairs = zip(lines(N % 256, LEADS), lines(GRAVITY), strict=True)
    body = [row + f",{motion}" * (n % 10 == 0) for n, (row, motion) in enumerate(pairs)]
    assert_leads(write_table(tmp_path, top + body), LEADS, 250)


OTHERS = {
    "a counter to three": N % 3,
    "a counter in tens": 10 * N % 2560,
    "a heart rate that creeps up": 70 + N // 400,
    "a counter downwards": 255 - N % 256,
    "an accelerometer in g": GRAVITY,
    "an accelerometer in m/s2": 9.81 * GRAVITY,
    "a slower sensor, held": np.repeat(signal_uv(375, 1), 4, axis=0),
    "a slower sensor, zero between": signal_uv(1500, 1) * (N % 5 == 0)[:, None],
    "a slower sensor, empty between": np.where((N % 10 == 0)[:, None], signal_uv(1500, 1), np.nan),
}


@pytest.mark.parametrize("other", OTHERS)
def test_unnamed_columns_that_do_not_move_like_leads(tmp_path, other):
    assert_leads(write_table(tmp_path, ["# fs=500", *lines(LEADS, OTHERS[other])]))


@pytest.mark.parametrize("first", [N / 500, N % 256])
def test_a_unit_for_the_whole_table_makes_no_lead_of_a_time_or_a_counter(tmp_path, first):
    savemat(tmp_path / "rec.mat", {"data": np.column_stack([first, LEADS]), "fs": 500, "unit": "uV"})
    assert assert_leads(tmp_path / "rec.mat").info.unit == "uV"
    assert assert_leads(write_table(tmp_path, ["fs=500", "Unit: uV", *lines(first, LEADS)])).info.unit == "uV"


def labelled(folder, kind, labels, data):
    if kind == "text":
        return write_table(folder, ["# fs=500", f"# Channels: {', '.join(labels)}", *lines(data)])
    variables = {"data": data, "fs": 500.0, "labels": np.array(labels, object)}
    if kind == "EEGLAB":  # with no nbchan
        places = np.array([(label,) for label in labels], [("labels", object)])
        variables = {"EEG": {"data": data.T, "srate": 500.0, "chanlocs": places}}
    savemat(folder / "rec.mat", variables)
    return folder / "rec.mat"


@pytest.mark.parametrize("kind", ["text", "MATLAB", "EEGLAB"])
def test_a_list_of_labels_is_used_only_if_it_fits(tmp_path, kind):
    fitting = ["abd1", "abd2", "abd3", "chest"]
    assert assert_leads(labelled(tmp_path, kind, fitting, LEADS), LEADS[:, :3]).info.labels == tuple(
        fitting[:3]
    )
    assert_leads(labelled(tmp_path, kind, fitting, np.column_stack([N / 500, LEADS])), LEADS[:, :3])
    for labels in (fitting[1:], fitting[2:], ["Direct_1", *fitting[:3], "EDF Annotations"]):
        path = labelled(tmp_path, kind, labels, LEADS)
        assert f"it has {len(labels)} labels" in refusal(path) and "for 4 signals" in refusal(path)
        assert not set(assert_leads(path, LEADS[:, 2:], leads="3-4").info.labels) & set(labels)
    assert "3 labels" in assert_leads(labelled(tmp_path, kind, fitting[:3], LEADS)).warnings[0]


def test_physiobank_s_export_is_read_with_the_text_beside_it(tmp_path):
    digital = np.rint(10 * LEADS.T + 7).astype(np.int16)
    digital[1, 9] = -32768
    savemat(tmp_path / "r01m.mat", {"val": digital}, format="4")
    info = [
        "Source: record r01",
        "Sampling frequency: 500 Hz  Sampling interval: 0.002 sec",
        "Row\tSignal\tGain",
    ]
    info += [
        f"{n}\t{label}\t10\t7\tuV"
        for n, label in enumerate(["Direct_1", "Abdomen 1", "Abdomen 2", "Abdomen 3"], 1)
    ]
    write_table(tmp_path, info, "r01m.info")
    expected = np.where(digital == -32768, np.nan, (digital - 7) / 10).T[:, 1:]
    assert assert_leads(tmp_path / "r01m.mat", expected).info.unit == "uV"
    write_table(tmp_path, info[:-1], "r01m.info")
    assert "3 labels for 4 rows" in refusal(tmp_path / "r01m.mat")


@pytest.mark.parametrize("names", [["ECG"], ["ECG", "chest"]])
def test_physiozoo(tmp_path, names):
    top = ["---", "Mammal: human", "Fs: 500", "Channels:"]
    top += [
        line for name in names for line in ("  - type: electrography", f"    name: {name}", "    unit: mV")
    ]
    body = lines(LEADS[:, : len(names)] / 1000, separator=" ")
    assert assert_leads(write_table(tmp_path, [*top, "---", *body]), LEADS[:, :1]).info.labels == ("ECG",)


def test_an_arrow_in_a_channel_s_title_is_no_terminal_s_stamp(tmp_path):
    top = ["Interval=\t0.002 s", "ChannelTitle=\tL/m -> L/s\tECG", "Range=\t10.000 L/s\t10.000 mV"]
    for times in ([N / 500], []):
        path = write_table(tmp_path, top + lines(*times, LEADS[:, :2] / 1000, separator="\t"))
        assert assert_leads(path, LEADS[:, 1:2]).left_out == (("L/m -> L/s", "not an ECG"),)


@pytest.mark.parametrize(
    ("settings", "leads"),
    [
        (["24,24,24,24"], LEADS + 9000),
        (["24,24,24,24"], LEADS),
        (["24,24,24,24"], np.rint(LEADS)),
        (["24,12,8,1"], LEADS),
        (["24,24,24,24", "500,500,500,500"], LEADS + 9000),
    ],
)
def test_rows_of_settings_are_no_samples(tmp_path, settings, leads):
    recording = assert_leads(write_table(tmp_path, ["# fs=500", NAMES, *settings, *lines(leads)]), leads)
    assert f"line {2 + len(settings)}" in recording.warnings[0]


@pytest.mark.parametrize(("name", "first"), [("time_ms", 95_000 + 2 * N), ("sample", 70_000 + N)])
@pytest.mark.parametrize("cut", [1, 3])
def test_a_first_line_whose_start_was_cut_off_is_dropped(tmp_path, name, first, cut):
    top, *body = lines(first, LEADS)
    recording = assert_leads(
        write_table(tmp_path, ["# fs=500", f"{name},{NAMES}", top[cut:], *body]), LEADS[1:]
    )
    assert len(recording.warnings) == 1 and "line 3" in recording.warnings[0]


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_counts_that_have_lost_their_sign(tmp_path, bits):
    counts = np.rint(3 * LEADS)
    path = write_table(tmp_path, ["time_s,ch1,ch2,ch3,ch4", *lines(N / 500, counts % 2**bits)])
    assert "lost their sign" in assert_leads(path, counts).warnings[0]
    scaled = write_table(tmp_path, ["time_s,ch1,ch2,ch3,ch4", *lines(N / 500, counts % 2**bits * 0.02235)])
    assert "lost their sign" in open_recording(scaled).warnings[0]


def test_a_lead_that_flips_between_its_rails_has_not_lost_its_sign(tmp_path):
    counts = np.column_stack([np.rint(32_768 + LEADS[:, 0]), 65_535 * (N // 2 % 2)])
    assert not assert_leads(
        write_table(tmp_path, ["time,abd1,abd2", *lines(N / 500, counts)]), counts
    ).warnings


@pytest.mark.parametrize("cell", ['"[{}]"', '"{}"', "[{}]"])
@pytest.mark.parametrize("separator", [", ", " ", ";"])
def test_a_packet_in_a_cell_is_named(tmp_path, cell, separator):
    packets = lines(LEADS[:1488, 0].reshape(-1, 16), separator=separator)
    body = [f"{n},ECGmV,{32 * n},{cell.format(packet)}" for n, packet in enumerate(packets)]
    assert "packet of samples" in refusal(write_table(tmp_path, ["chunk,group,TIMESTAMP,SAMPLES", *body]))


@pytest.mark.parametrize("size", [4, 8])
def test_a_packet_across_the_columns_is_not_taken_for_leads(tmp_path, size):
    path = write_table(tmp_path, lines(heart_uv(4000, 1).reshape(-1, size)))
    assert f"packet of {size} samples" in refusal(path, rate_hz=500)


def stamped(folder, times_s):
    path = folder / "rec.npy"
    np.save(path, np.column_stack([1.7e9 + np.round(times_s, 3), signal_uv(len(times_s), 1)]))
    return open_recording(path)


LONG = np.arange(15_000)


@pytest.mark.parametrize(
    ("every", "shift_s"), [(100, -0.006), (25, -0.003), (200, -0.01), (100, 0.003), (100, -0.03)]
)
def test_stamps_that_keep_jumping_give_no_other_rate_without_a_word(tmp_path, every, shift_s):
    recording = stamped(tmp_path, LONG / 500 + shift_s * (LONG // every))
    assert any("step at 500 Hz" in warning or "goes back" in warning for warning in recording.warnings)


@pytest.mark.parametrize("shift_s", [-0.3, -0.05, 0.05, 0.3, -0.004, 0.004])
@pytest.mark.parametrize("length", [300, 7000])
def test_a_clock_that_is_set_and_then_set_right_loses_nothing(tmp_path, shift_s, length):
    recording = stamped(tmp_path, LONG / 500 + shift_s * (np.abs(LONG - 7000) < length / 2))
    assert (recording.info.rate_hz, recording.samples) == (500, 15_000)


@pytest.mark.parametrize("rate_hz", [512, 1024, 1200, 2048])
@pytest.mark.parametrize("hole_s", [0.005, 0.02, 0.1])
def test_holes_in_stamps_of_whole_milliseconds(tmp_path, rate_hz, hole_s):
    """As a Shimmer exports them: at 1,024 Hz, holes of 20 ms make the mean rate 1,000 Hz."""
    every = np.arange(30 * rate_hz)
    starts = np.cumsum(np.random.default_rng(0).uniform(20, 66, 150)) * hole_s
    kept = every[(np.abs(every[:, None] / rate_hz - starts) > hole_s / 2).all(axis=1)]
    recording = stamped(tmp_path, kept / rate_hz)
    assert recording.info.rate_hz == pytest.approx(rate_hz, rel=0.002)
    found = np.flatnonzero(np.isfinite(recording.read())) / recording.info.rate_hz
    assert np.abs(np.diff((found - kept / rate_hz)[::400])).max() < 0.003, "from one beat to the next"
    assert "kept as gaps" in recording.warnings[0]


@pytest.mark.parametrize(("name", "step", "bits"), [("time_ms", 2, 16), ("time_us", 2000, 32)])
def test_a_board_s_timer_may_run_over(tmp_path, name, step, bits):
    body = rows((step * (N - 700) % 2**bits).tolist(), LEADS)
    assert not assert_leads(write_table(tmp_path, [f"{name},{NAMES}", *body])).warnings
