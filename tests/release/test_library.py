"""Programs written from the manual of any release keep working.

Nothing here may be changed or removed to let a change pass. Additions pass as they are.
"""

import ast
import inspect
import os
from dataclasses import fields
from pkgutil import resolve_name

import numpy as np
import pytest

from tests.release.contents import RUN, every, label

# Each as it could be called. `...` is a default whose value was not promised.
CALLS = """
edge:open_recording(path, leads=None, rate_hz=None, unit=None)
edge:Engine(info, model="roinet-edge", backend=None)
edge:Engine.push(self, block)
edge:Engine.flush(self)
edge:StreamInfo(rate_hz, labels, calibrated=True)
edge:Block(first_index, samples, lead_off=None)
edge:Results(beats=(), rates=(), traces=(), average_beat=None, contact=(), lead_figures=(), uterine=(), \
contractions=())
edge:Beat(time_s, heart, confidence, reliable, interval_s=None)
edge:Rate(time_s, fetal_bpm, maternal_bpm, quality, reason=None, irregular=False)
edge:Trace(first_index, abdominal, fetal, heard=None, residual=None)
edge:AverageBeat(samples, r_index, qrs_width_ms, beats)
edge:Contact(state, quality)
edge.runs:open_run(folder)
edge.runs:list_runs(root)
edge.measures:measure(beats, rates)
edge.measures:Measurer()
edge.measures:Measurer.add(self, beats=(), rates=())
edge.measures:Measurer.measures(self)
edge.daemon.loop:Daemon(source, engine, sinks=(), *, out=None, duration_s=...)
edge.daemon.loop:Daemon.run(self)
edge.models.manifest:Manifest(name, inputs, outputs, leads=1, rate_hz=500, window=2000, stft=None, \
evidence=None, description="", trained_on="", figures=...)
edge.models.manifest:attach(graph, manifest)
firmware_bridge.recordings:open_recording(path, leads=None, rate_hz=None, unit=None)
firmware_bridge.recordings:find_beats(recording_path)
firmware_bridge.recordings:read_beats(path, recording)
firmware_bridge.live:open_board(source, board=None, leads=None, rate_hz=None, uv_per_count=None)
firmware_bridge.simulation:Wearer(scenario=None, seed=0)
firmware_bridge.simulation:Wearer.render(self, start_s=0, stop_s=None)
firmware_bridge.simulation:Scenario(duration_s=60, leads=4, rate_hz=500, fetal_bpm=140, maternal_bpm=80, \
fetal_uv=20, maternal_uv=100, noise_uv=3, mains_uv=20, mains_hz=50, fetal_ectopics=0, maternal_ectopics=0, \
fetal_stop_s=None, fetal_turn_s=None, motion=(), loose=(), fetal_pattern="sinus", maternal_pattern="sinus", \
wide_ectopics=False)
hil_tests.virtual:VirtualBoard(source, board="fecg", *, faults=..., stepped=False)
hil_tests.virtual:Faults(loss=0)
edge:analyze(samples, rate_hz, *, unit="uV", labels=None, model="roinet-edge", backend=None)
edge:Analysis.plot(self, start_s=0, stop_s=None)
edge:Analysis.score(self, reference_s)
edge:match_beats(found_s, reference_s, duration_s)
edge:match_rates(rates, reference_s, irregular=False)
edge:mean_with_interval(values)
edge:LeadFigures(time_s, lead, state, fetal_uv=None, maternal_uv=None, noise_uv=None, mains_uv=None, \
weight=None)
edge.models.registry:load_model(model="roinet-edge", backend=None)
""".strip().splitlines()

# What a sink is given, and the measures.
FIELDS = {
    "edge.sinks.sink:Run": "source model info started folder mark_movement origin set_participant end "
    "start_next model_sha256",
    "edge.sinks.sink:Update": "status results events blocks",
    "edge.sinks.sink:Status": "time_s fetal_bpm maternal_bpm quality reason stale link_up battery_percent "
    "saving save_error ended irregular participant week disk_warning waiting",
    "edge.measures:Measures": "signal_loss_percent baseline_bpm baseline_range_bpm accelerations "
    "decelerations unassessed_s stv_ms stv_minutes intervals mean_rr_ms sdnn_ms rmssd_ms pnn50_percent "
    "ectopic_intervals too_short",
    "edge.measures:Episode": "start_s duration_s peak_bpm change_bpm",
    "edge:Analysis": "info duration_s beats rates waveform leads uterine measures average_beat",
}
REASONS = "learning link_lost electrode_off movement maternal_pulse no_fetal_signal"
REASONS += " missing_samples poor_contact uncertain_beats"
PATTERNS = "bigeminy,trigeminy,blocked ectopics,3:2 block,4:3 block,Wenckebach block,flutter,fibrillation"


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.partition("(")[0])
def test_it_takes_the_same_arguments_by_position_and_by_name(call):
    name, _, rest = call.partition("(")
    then = ast.parse(f"def f({rest}: pass").body[0].args
    now = inspect.signature(resolve_name(name))
    positional, named = [a.arg for a in then.args], [a.arg for a in then.kwonlyargs]
    required = positional[: len(positional) - len(then.defaults)]

    assert list(now.bind(*positional).arguments) == positional
    now.bind(*required)
    now.bind(**dict.fromkeys(positional + named))
    optional = positional[len(required) :] + named
    for argument, default in zip(
        optional, map(ast.literal_eval, then.defaults + then.kw_defaults), strict=True
    ):
        assert default is ... or now.parameters[argument].default == default


@pytest.mark.parametrize("name", FIELDS)
def test_a_record_keeps_its_fields(name):
    assert set(FIELDS[name].split()) <= {field.name for field in fields(resolve_name(name))}


def test_reasons_and_errors(tmp_path):
    import edge
    from boards.errors import FecgError

    for reason in REASONS.split():
        assert edge.Reason[reason.upper()] == reason and edge.Reason(reason).advice
    assert edge.FecgError is FecgError
    with pytest.raises(FecgError):
        edge.open_recording(tmp_path / "absent.hea")


@pytest.fixture(scope="module")
def wearer():
    from firmware_bridge.simulation import Scenario, Wearer

    return Wearer(Scenario(duration_s=20, leads=2, fetal_bpm=((0, 140), (20, 140)), fetal_uv=30), seed=1)


def test_own_samples_through_the_engine(wearer):
    from edge import Block, Engine, StreamInfo
    from edge.measures import Measurer

    signals = wearer.render()
    assert signals.fetal.shape == signals.samples.shape == (10_000, 2)
    engine, measurer = Engine(StreamInfo(500, ("left", "right"))), Measurer()
    parts = [engine.push(Block(at, signals.samples[at : at + 700])) for at in range(0, 10_000, 700)]
    parts.append(engine.flush())
    for part in parts:
        measurer.add(part.beats, part.rates)

    rates = [rate for part in parts for rate in part.rates]
    assert all(rate.fetal_bpm or rate.reason.advice for rate in rates)
    assert np.median([rate.fetal_bpm for rate in rates if rate.fetal_bpm]) == pytest.approx(140, abs=10)
    beats_s = [
        beat.time_s for part in parts for beat in part.beats if beat.heart == "fetal" and beat.reliable
    ]
    assert np.median(np.abs(np.subtract.outer(beats_s, wearer.fetal_beats_s)).min(axis=1)) < 0.05
    assert sum(len(trace.fetal) for part in parts for trace in part.traces) == 10_000
    assert [lead.state in ("good", "noisy", "off") for lead in parts[-1].contact] == [True, True]
    assert measurer.measures().signal_loss_percent < 100


def test_one_call_and_its_scores(wearer):
    import edge

    result = edge.analyze(wearer.render().samples, 500)
    columns = {
        "beats": "time_s heart confidence reliable interval_s",
        "rates": "time_s fetal_bpm maternal_bpm quality reason irregular",
        "waveform": "time_s abdominal residual fetal",
        "leads": "time_s lead state fetal_uv maternal_uv noise_uv mains_uv weight",
        "uterine": "time_s activity",
    }
    for table, names in columns.items():
        assert set(names.split()) <= set(getattr(result, table).dtype.names)
    score = edge.match_beats(result.fetal_beats_s, wearer.fetal_beats_s, 20)
    assert min(score.f1, score.sensitivity, score.ppv) > 50 and score.hits > score.false + score.missed
    assert len(score.timing_errors_ms) and len(score.interval_errors_ms)
    rates = edge.match_rates([edge.Rate(10.0, 140.0, 80.0, 0.9)], wearer.fetal_beats_s)
    assert (rates.shown_percent, rates.wrong_percent, rates.wrong_percent_of_time) == (100, 0, 0)
    assert list(map(type, result.score(wearer.fetal_beats_s))) == [edge.BeatScore, edge.RateScore]
    mean, low, high = edge.mean_with_interval([1, 2, 3])
    assert low <= mean == 2 <= high


def test_every_rhythm_keeps_its_name():
    from firmware_bridge.simulation import Scenario, Wearer

    for name in PATTERNS.split(","):
        assert len(Wearer(Scenario(5, fetal_pattern=name, maternal_pattern=name)).fetal_beats_s)


def test_a_recording_and_its_reference_beats(wearer, tmp_path):
    from firmware_bridge.recordings import find_beats, open_recording, read_beats

    samples = wearer.render(0, 5).samples
    np.save(tmp_path / "visit.npy", samples)
    (tmp_path / "visit.fqrs.txt").write_text("250\n500\n750\n")
    recording = open_recording(tmp_path / "visit.npy", leads="2", rate_hz=500, unit="uV")
    assert "500 Hz" in recording.describe() and recording.info.rate_hz == 500
    assert all(isinstance(warning, str) for warning in recording.warnings)
    assert next(iter(recording)).first_index == 0
    np.testing.assert_allclose(recording.read(), samples[:, 1:], rtol=1e-6)
    assert list(read_beats(find_beats(recording.path), recording)) == pytest.approx([0.5, 1, 1.5])


@pytest.mark.parametrize("path", every(RUN), ids=label)
def test_reading_a_run(path):
    from edge.measures import measure
    from edge.runs import list_runs, open_run

    run = open_run(os.fspath(path))
    assert len(run.trace(start_s=6, stop_s=7).fetal) == 500
    assert 0 < measure(run.beats(), run.rates()).signal_loss_percent < 100
    assert [found.summary() for found in list_runs(path.parent)] == [run.summary()]


def test_the_daemon_on_a_virtual_board_with_a_sink_of_ones_own(wearer, tmp_path):
    from edge import Engine
    from edge.daemon.loop import Daemon
    from edge.runs import list_runs
    from hil_tests.virtual import Faults, VirtualBoard

    calls = []

    class Sink:
        patient = True

        def open(self, run):
            calls.append(run.info.labels)

        def write(self, update):
            calls.append(update.status.advice)

        def close(self):
            calls.append("closed")

    with VirtualBoard(wearer, "fecg", faults=Faults(loss=0.01), stepped=True) as board:
        source = board.open()
        Daemon(source, Engine(source.info), sinks=[Sink()], out=tmp_path, duration_s=12).run()
        assert source.counts
    assert (calls[0], calls[-1]) == (("ch1", "ch2"), "closed") and len(calls) > 2
    assert [run.summary()["duration_s"] for run in list_runs(tmp_path)] == [pytest.approx(12, abs=0.5)]
