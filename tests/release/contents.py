"""What each stored file holds, as plain data. Its release wrote this to expected.json; today's must agree.

stored/ has a folder for each release. A file that an earlier release wrote the same is not stored again.
"""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

RELEASES = ("ed362e8", "0c5206c")  # oldest first
FOLDERS = {release: Path(__file__).with_name("stored") / release for release in RELEASES}
STORED = FOLDERS[RELEASES[0]]
RUN = "2030-01-02_03-04-05"


def every(*names):
    """Each release's copy of these files."""
    return [folder / name for folder in FOLDERS.values() for name in names if (folder / name).exists()]


def label(path):
    return path.relative_to(STORED.parent).as_posix()


def _thinned(samples):
    """The length, the number missing, and a sample every so often."""
    kept = np.asarray(samples, float)[::97]
    return [
        len(samples),
        int(np.isnan(samples).sum()),
        np.where(np.isnan(kept), None, kept.round(4)).tolist(),
    ]


def _probe():
    """An input for a network that depends on no part of the engine."""
    return np.sin(np.arange(4000, dtype=np.float32) ** 2 / 4000).reshape(1, 2, 2000)


def run(path):
    from edge import open_recording
    from edge.runs import open_run

    saved = open_run(path)
    summary, raw = saved.summary(), saved.has_raw and open_recording(path)
    return {
        "summary": summary | {"measures": dict.fromkeys(summary["measures"], "present")},
        "beats": [[b.time_s, b.heart, b.confidence, b.reliable, b.interval_s] for b in saved.beats()],
        "rates": [[r.time_s, r.fetal_bpm, r.maternal_bpm, r.quality, r.reason] for r in saved.rates()],
        "events": [[event.time_s, event.kind, event.note] for event in saved.events()],
        "average_beat": saved.average_beat() and _thinned(saved.average_beat().samples),
        "fetal": _thinned(saved.trace().fetal),
        "abdominal": _thinned(saved.trace().abdominal),
        "raw": raw and [raw.info.rate_hz, raw.info.labels, raw.info.calibrated, _thinned(raw.read())],
        "who": [saved.participant.code, saved.participant.week, saved.origin, saved.complete],
        "irregular_s": [rate.time_s for rate in saved.rates() if rate.irregular],
        "heard": int(saved.trace().heard.sum()),
        "uterine": list(map(asdict, saved.uterine())),
        "contractions": list(map(asdict, saved.contractions())),
        "lead_figures": list(map(asdict, saved.lead_figures())),
    }


def settings(path):
    from edge.daemon.settings import load_settings

    return asdict(load_settings(path))


def board(path):
    from boards.profile import load_profile

    return asdict(load_profile(path))


def host(path):
    from boards.host import load_host

    return asdict(load_host(str(path)))


def recipe(path):
    from training.trainer.recipe import load_recipe

    return load_recipe(str(path)).to_table()


def checkpoint(path):
    import torch

    from training.trainer.checkpoint import load_checkpoint

    saved = load_checkpoint(path, trust_code=True)
    with torch.no_grad():
        output = saved.network()(torch.from_numpy(_probe())).numpy()
    return {
        "recipe": saved.recipe.to_table(),
        "history": [saved.step, saved.cpu_s, saved.trained_on, len(saved.curve), len(saved.state)],
        "output": _thinned(output.ravel()),
    }


def model(path):
    from edge.models.manifest import read_model

    return asdict(read_model(path)[0])


def bench(path):
    from hil_tests.bench.compare import load_earlier

    return asdict(load_earlier(path, json.loads(path.read_text())["signal"]))


READERS = {
    RUN: run,
    "phone.zip": run,
    "results/visit": run,
    "settings.toml": settings,
    "service-settings.toml": settings,
    "my-board.toml": board,
    "cyton.toml": board,
    "my-host.toml": host,
    "tiny.toml": recipe,
    "checkpoint.safetensors": checkpoint,
    "tiny-int8.onnx": model,
    "tiny-int8.tflite": model,
    "bench.json": bench,
}


def contents(folder, name):
    def plain(path):
        return str(path).replace(str(folder), "STORED")

    return json.loads(json.dumps(READERS[name](folder / name), default=plain))
