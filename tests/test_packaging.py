"""The device install, as a user gets it: in a fresh environment, outside the checkout, without torch."""

import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

from edge.runs import list_runs, open_run
from tests.edge.daemon.rig import REPOSITORY, environment, table

HIDDEN = ("PYTHONPATH", "PYTHONPYCACHEPREFIX", "GIT_")  # the cache would keep each run's environment
CLEAN = {name: value for name, value in environment().items() if not name.startswith(HIDDEN)}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=CLEAN, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory, program):
    """The work tree as it would be committed, so that a change is tested before it is."""
    git, folder = program("git"), tmp_path_factory.mktemp("repository")
    listed = run(
        git, "-c", f"safe.directory={REPOSITORY}", "ls-files", "-coz", "--exclude-standard", cwd=REPOSITORY
    )
    for name in listed.split("\0"):
        if (REPOSITORY / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(REPOSITORY / name, folder / name)
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
    run(git, "init", "--quiet", "--template=", cwd=folder)
    run(git, "add", ".", cwd=folder)
    run(git, *author, "commit", "--quiet", "--no-verify", "--message=Snapshot", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", repository, cwd=folder)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    folder = tmp_path_factory.mktemp("device")
    venv.create(folder, symlinks=True)
    return folder / "bin"


def test_the_wheel_holds_every_file_of_the_packages(wheel, repository):
    packed = set(zipfile.ZipFile(wheel).namelist())
    for package in ("boards", "firmware_bridge", "edge", "hil_tests"):
        files = (path for path in (repository / package).rglob("*") if path.is_file())
        assert {path.relative_to(repository).as_posix() for path in files} <= packed


def test_installing_from_git_gives_the_wheels_files(wheel, repository, tmp_path):
    options = "--no-deps", "--no-compile", "--target", tmp_path
    run(sys.executable, "-m", "pip", "install", *options, f"git+{repository.as_uri()}", cwd=tmp_path)
    packed = zipfile.ZipFile(wheel)
    for name in packed.namelist():
        assert name.endswith("/RECORD") or (tmp_path / name).read_bytes() == packed.read(name)
    assert (tmp_path / "bin" / "fecg").is_file()


def test_it_scores_a_recording_and_runs_the_demo(wheel, device, tmp_path):
    pip = sys.executable, "-m", "pip", "--python", device / "python"
    run(*pip, "install", "--no-compile", wheel, cwd=tmp_path)
    find = "from importlib.util import find_spec as f; print(f('torch'), f('onnx'), f('edge').origin)"
    torch, onnx, home = run(device / "python", "-c", find, cwd=tmp_path).split(maxsplit=2)
    assert (torch, onnx) == ("None", "None") and Path(home).is_relative_to(device.parent)

    run(device / "fecg", "demo", "--save", "own/visit.hea", "--duration", "15", cwd=tmp_path)
    run(device / "fecg", "score", "own", cwd=tmp_path)
    assert float(table(tmp_path / "out" / "scores.csv")[0]["f1"]) > 90
    assert (tmp_path / "out" / "study.png").is_file()
    demo = run(device / "fecg", "demo", "--duration", "15", "--speed", "20", "--port", "0", cwd=tmp_path)
    assert "http://127.0.0.1:" in demo
    for saved in (open_run(tmp_path / "out" / "visit"), list_runs(tmp_path / "runs")[0]):
        assert saved.summary()["fetal"]["median_bpm"] == pytest.approx(140, abs=5)
