"""Runs in the app's storage, under Node."""

import base64
from dataclasses import asdict

import numpy as np

from edge.results import Results
from edge.runs import EventKind, open_run

ONE_LEAD = {"rate_hz": 500, "labels": ["ch1"], "unit": "uV"}


def _floats(values):
    return np.asarray(values, float).tobytes()


def piece(results, events=(), blocks=()):
    """What the app's writer is given between two saves."""
    tables = ("beats", "rates", "uterine", "lead_figures")
    beat = results.average_beat
    return {name: [vars(row) for row in getattr(results, name)] for name in tables} | {
        "average_beat": beat and asdict(beat) | {"samples": beat.samples.tolist()},
        "events": [vars(event) for event in events],
        "traces": [
            {"first_index": trace.first_index, "heard": np.asarray(trace.heard, bool).tobytes()}
            | {"fetal": _floats(trace.fetal), "abdominal": _floats(trace.abdominal)}
            for trace in results.traces
        ],
        "blocks": [
            {"first_index": block.first_index, "samples": list(map(_floats, block.samples.T))}
            | {"lead_off": [bytes(len(block.samples))] * block.samples.shape[1]}
            for block in blocks
        ],
    }


class Stored:
    def __init__(self, port, name):
        self.port, self.name = port, name

    def ask(self, request, *inputs):
        return self.port.ask("request", request=request, inputs=[self.name, *inputs])

    def save(self, request, path):
        path.write_bytes(base64.b64decode(self.ask(request)["file"]))
        return path

    def downloaded(self, folder):
        """As Python reads its zip."""
        return open_run(self.save("archive", folder / f"{self.name}.zip"))


def store(port, pieces, info=ONE_LEAD, origin="live", participant=("", None), complete=True, cut_s=None):
    about = {"info": info, "origin": origin, "participant": participant, "complete": complete, "cut_s": cut_s}
    return Stored(port, port.ask("store", pieces=pieces, **about))


def store_copy(port, folder):
    """Of a folder's tables and waveforms."""
    run = open_run(folder)
    rows = {"uterine": tuple(run.uterine()), "lead_figures": tuple(run.lead_figures())}
    results = Results(tuple(run.beats()), tuple(run.rates()), (run.trace(),), run.average_beat(), **rows)
    events = [event for event in run.events() if event.kind in (EventKind.MOVEMENT, EventKind.CONTRACTION)]
    who = run.participant.code, run.participant.week
    origin = "live" if run.origin == "recording" else run.origin
    return store(port, [piece(results, events)], origin=origin, participant=who, complete=run.complete)


def assert_alike(ours, theirs, within, where=""):
    """Plain data of the same shape, with numbers no further apart than `within`."""
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys(), where
        for key in theirs:
            assert_alike(ours[key], theirs[key], within, f"{where}.{key}")
    elif isinstance(theirs, list | tuple):
        assert len(ours) == len(theirs), where
        for at, pair in enumerate(zip(ours, theirs, strict=True)):
            assert_alike(*pair, within, f"{where}[{at}]")
    elif isinstance(theirs, float):
        assert ours is not None and abs(ours - theirs) <= within, (where, ours, theirs)
    else:
        assert ours == theirs, where
