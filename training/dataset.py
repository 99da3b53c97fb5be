"""A simulated data set on disk. docs/training.md describes its files."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import wfdb
from rich.console import Console
from rich.progress import track

from boards.errors import FecgError
from firmware_bridge.simulation import Signals, Wearer
from training.data.artefacts import ARTEFACTS
from training.simulated import random_wearer

FORMAT = 1
COUNTS_PER_UV = 20.0  # 16 bits then span 1.6 mV to either side, in steps far under the noise


def write_dataset(
    folder: Path,
    count: int,
    duration_s: float,
    leads: int,
    seed: int,
    fetus: bool = True,
    artefact: str | None = None,
) -> None:
    if artefact is not None and artefact not in ARTEFACTS:
        raise FecgError(f"no artefact {artefact!r}. There are: {', '.join(ARTEFACTS)}")
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise FecgError(f"{folder} is not empty. Choose another --out")
    scenarios = {}
    console = Console(stderr=True)
    for number in track(range(count), "Simulating", console=console, disable=not console.is_terminal):
        name, wearer = (
            f"sim{number + 1:04d}",
            random_wearer(seed, number, duration_s, leads, absent=float(not fetus)),
        )
        signals = wearer.render()
        if artefact:
            rng = np.random.default_rng([seed, number, 1])
            fault = ARTEFACTS[artefact].render(rng, len(signals.samples), leads, wearer.info.rate_hz)
            signals = replace(signals, samples=signals.samples + wearer.scenario.maternal_uv * fault)
        _write_recording(folder, name, wearer, signals)
        scenarios[name] = asdict(wearer.scenario)
    index = {"format": FORMAT, "seed": seed, "artefact": artefact, "recordings": scenarios}
    (folder / "dataset.json").write_text(json.dumps(index, indent=1) + "\n")


def _write_recording(folder: Path, name: str, wearer: Wearer, signals: Signals) -> None:
    info = wearer.info
    centred = signals.samples - np.median(signals.samples, axis=0)
    wfdb.wrsamp(
        name,
        info.rate_hz,
        ["uV"] * info.leads,
        list(info.labels),
        p_signal=centred,
        fmt=["16"] * info.leads,
        adc_gain=[COUNTS_PER_UV] * info.leads,
        baseline=[0] * info.leads,
        write_dir=str(folder),
    )
    for extension, beats_s in (("fqrs", wearer.fetal_beats_s), ("mqrs", wearer.maternal_beats_s)):
        if not len(beats_s):
            continue
        places = np.minimum(np.round(beats_s * info.rate_hz).astype(int), len(centred) - 1)
        wfdb.wrann(
            name, extension, places, symbol=["N"] * len(places), fs=info.rate_hz, write_dir=str(folder)
        )
    truth = signals.fetal.astype(np.float32), signals.maternal.astype(np.float32)
    np.savez_compressed(folder / f"{name}.npz", fetal_uv=truth[0], maternal_uv=truth[1])
