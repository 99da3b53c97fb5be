"""docs/guides/make-a-model.md, followed: its indented commands are run as written, with less work in each."""

import hashlib
import json
import re
import shlex

import pytest

torch = pytest.importorskip("torch")

from compress.__main__ import app as compress  # noqa: E402
from edge.cli.app import app as fecg  # noqa: E402
from edge.daemon.settings import load_settings  # noqa: E402
from edge.models.registry import load_model  # noqa: E402
from tests.edge.daemon.rig import REPOSITORY  # noqa: E402
from tests.training.tiny import invoke  # noqa: E402
from training.__main__ import app as training  # noqa: E402
from training.evaluation.electrodes import F1, FOOLED, SHOWN, WRONG  # noqa: E402
from training.evaluation.tuning import Experiment  # noqa: E402

TUNING, OWN_NETWORK = (
    (REPOSITORY / "docs/guides/make-a-model.md").read_text().split("## A network of your own")
)
PROGRAMS = {"python -m training": training, "python -m compress": compress, "fecg": fecg}
LESS = {
    "--out adults": "--duration 14",
    "--out other-adults": "--duration 16 --count 3",
    "--out pregnancies": "--duration 20 --count 1",
    "train --from": "--steps 160",
    "compress my-belt": "--scenes 1 --max-drop 100",  # one scene is too few to hold to the gate's floors
    "train my-net": "--steps 2",
    "compress my-net": "--scenes 1 --max-drop 100",  # it has learned nothing
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FECG_DATA", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr("compress.export.RANGE_WINDOWS", 16)


def fenced(text, language):
    (block,) = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    return block


def follow(text, folder):
    said = ""
    for line in re.findall(r"^    (\S.*)", re.sub(r"```.*?```", "", text, flags=re.DOTALL), re.MULTILINE):
        if line.startswith("rm "):
            for path in folder.glob(line.removeprefix("rm ")):
                path.unlink()
            continue
        (program,) = (name for name in PROGRAMS if line.startswith(name))
        less = " ".join(options for part, options in LESS.items() if part in line)
        said += invoke(PROGRAMS[program], *shlex.split(f"{line.removeprefix(program)} {less}"))
    return said


def test_from_recordings_to_a_model_that_the_tick_fools_less(tmp_path):
    assert "1 of the user's recordings (model-labelled)" in follow(TUNING, tmp_path)
    before, after = (
        json.loads((tmp_path / name / "evaluation.json").read_text()) for name in ("before", "after")
    )
    shipped, tuned = (one["figures"]["electrodes"] for one in (before, after))
    # So few steps only begin the cure. `python -m training artefacts` measures the whole.
    assert shipped[FOOLED] > 50 and tuned[FOOLED] < 0.4 * shipped[FOOLED], (shipped, tuned)
    assert tuned[F1] > 90 and tuned[SHOWN] > 50 and tuned[WRONG] <= shipped[WRONG], (shipped, tuned)
    assert (tmp_path / "before/electrodes.png").is_file()

    (tmp_path / "settings.toml").write_text(fenced(TUNING, "toml"))
    file = (
        tmp_path
        / "my-belt"
        / load_settings(tmp_path / "settings.toml").monitor.model.removeprefix("/etc/fecg/")
    )
    summary = json.loads((tmp_path / "runs/sim0001/summary.json").read_text())
    assert summary["model"] == "my-belt" and summary["fetal"]["share_with_rate"] > 0.5
    assert summary["model_sha256"] == after["model_sha256"] == hashlib.sha256(file.read_bytes()).hexdigest()


def test_a_network_of_ones_own_becomes_a_model_file(tmp_path):
    (tmp_path / "my_net.py").write_text(fenced(OWN_NETWORK, "python"))
    (tmp_path / "my-net.toml").write_text(fenced(OWN_NETWORK, "toml"))
    follow(OWN_NETWORK, tmp_path)
    assert load_model(tmp_path / "my-net/my-net-int8.onnx").name == "my-net"

    # The first release's manual looks for a tuned model's file under the name that it was tuned from.
    invoke(training, *shlex.split("train --from my-net --trust-code --steps 1 --out tuned"))
    invoke(compress, *shlex.split(f"tuned --trust-code --backend onnx --out tuned {LESS['compress my-net']}"))
    for name in ("my-net", "my-net-tuned"):
        assert load_model(tmp_path / f"tuned/{name}-int8.onnx").name == "my-net-tuned"


def test_the_experiment_on_artefacts_is_missed_without_enough_tuning(tmp_path):
    experiment = Experiment(tmp_path, ("tick",), adults=1, others=1)
    figures = experiment.compare(experiment.tune(None, steps=1)).figures
    missed = [figure.name for figure in figures if not figure.met]
    assert f"tick. {FOOLED}: change" in missed and not any("mothers alone" in name for name in missed)
