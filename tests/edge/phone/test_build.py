"""Building the app. None of this needs a browser."""

import json
import zipfile

import pytest

from boards.errors import FecgError
from edge.phone import archives
from edge.phone.bench import compressed_mb
from edge.phone.build import PACKAGES, build


def test_the_build_never_replaces_a_folder_that_is_not_its_own(tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    with pytest.raises(FecgError, match="holds something else"):
        build(tmp_path)


def test_the_lock_file_names_no_registry():
    packages = json.loads((PACKAGES.parent / "package-lock.json").read_text())["packages"]
    assert all("resolved" not in entry and "integrity" in entry for name, entry in packages.items() if name)


def test_a_bad_study_file_stops_the_build(tmp_path):
    (tmp_path / "study.toml").write_text("minutes = twenty")
    with pytest.raises(FecgError, match=r"study\.toml"):
        build(tmp_path / "app", tmp_path / "study.toml")


def test_a_wheel_with_another_checksum_is_not_used(tmp_path, monkeypatch):
    (tmp_path / "numpy-2.6.0rc1-cp314-cp314-pyemscripten_2026_0_wasm32.whl").write_text("another")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    with pytest.raises(FecgError, match="pip could not fetch"):
        archives.wheels(tmp_path)


def test_the_download_is_at_most_20_mb_compressed(built):
    assert compressed_mb(built) <= 20


def test_the_app_holds_every_module_and_none_that_it_starts_with_calls_fsync(built):
    with zipfile.ZipFile(built / "monitor.zip") as archive:
        names = {name.removesuffix("c") for name in archive.namelist()}
        started = [name for name in archive.namelist() if name.endswith(".pyc")]
        syncing = [name for name in started if b"fsync" in archive.read(name)]
    sources = [path for package in archives.OWN_PACKAGES for path in (archives.ROOT / package).rglob("*.py")]
    assert {path.relative_to(archives.ROOT).as_posix() for path in sources} <= names
    assert syncing == ["firmware_bridge/syncing.pyc"]  # which leaves it out in a browser
