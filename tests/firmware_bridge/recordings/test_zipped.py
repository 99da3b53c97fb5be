import zipfile

import numpy as np
import pytest

from boards.errors import FecgError
from firmware_bridge.blocks import Block, StreamInfo
from firmware_bridge.recordings import find_recordings, open_recording
from firmware_bridge.recordings.raw_record import RawWriter
from firmware_bridge.recordings.zipped import unpack, unpacked

SAMPLES = np.random.default_rng(0).normal(0, 50, (2000, 1))


def zip_a_run(tmp_path, *folders):
    writer = RawWriter(tmp_path, StreamInfo(500, ("ch1",)))
    writer.append(Block(0, SAMPLES))
    writer.close()
    with zipfile.ZipFile(path := tmp_path / "night.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for folder in folders:
            archive.writestr(f"{folder}summary.json", "{}")
            for name in ("raw.hea", "raw.dat"):
                archive.writestr(f"{folder}{name}", (tmp_path / name).read_bytes())
    return path


@pytest.mark.parametrize("folder", ["", "night/", "../elsewhere/"])
def test_a_zipped_run_opens_under_its_own_name_and_unpacks_into_one_folder(tmp_path, folder):
    path = zip_a_run(tmp_path, folder)
    recording = open_recording(path)
    assert recording.path == path
    assert recording.read() == pytest.approx(SAMPLES, abs=0.01)
    assert [entry.name for entry in unpacked(path).parent.iterdir()] == ["night"]
    assert unpacked(path).parent.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("folders", [(), ("a/", "b/")])
def test_a_zip_of_no_run_or_of_several_is_refused(tmp_path, folders):
    with pytest.raises(FecgError, match=f"night.zip: .* this has {len(folders)}"):
        open_recording(zip_a_run(tmp_path, *folders))


@pytest.mark.parametrize("damage", [lambda data: data[:-100], lambda data: data[:900] + b"xx" + data[902:]])
def test_a_damaged_download_is_named(tmp_path, damage):
    path = zip_a_run(tmp_path, "")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(FecgError, match=r"night\.zip: damaged.*Download the run again"):
        open_recording(path)


@pytest.mark.parametrize("name", ["summary.json", "raw.hea", "events.csv"])
def test_a_small_zip_that_expands_hugely_is_refused_before_it_is_unpacked(tmp_path, name):
    with zipfile.ZipFile(path := tmp_path / "night.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for entry, content in ({"summary.json": b"{}"} | {name: b" " * 25_000_000}).items():
            archive.writestr(entry, content)
    with pytest.raises(FecgError, match=f"its {name} expands to 25 MB"):
        unpacked(path)


def test_a_folder_gives_its_zipped_runs_even_if_cut_short_but_no_other_archive(tmp_path):
    night = zip_a_run(tmp_path, "night/")
    (visits := tmp_path / "visits").mkdir()
    (visits / "whole.zip").write_bytes(night.read_bytes())
    (visits / "cut.zip").write_bytes(night.read_bytes()[:100])
    with zipfile.ZipFile(visits / "photographs.zip", "w") as archive:
        archive.writestr("belt.jpg", "")
    assert [path.name for path in find_recordings([visits])] == ["cut.zip", "whole.zip"]


def test_a_zip_of_countless_tables_is_refused_before_any_is_unpacked(tmp_path):
    path = zip_a_run(tmp_path, "")
    with zipfile.ZipFile(path, "a") as archive:
        for number in range(1500):
            archive.writestr(f"{number}.csv", "")
    with pytest.raises(FecgError, match=r"night\.zip: it holds 1,503 files"):
        open_recording(path)


def test_a_caller_may_unpack_only_some_kinds_of_file(tmp_path):
    path = zip_a_run(tmp_path, "night/")
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("night/corrections.jsonl", " " * 5_000_000)
    (folder := tmp_path / "mine").mkdir()
    unpack(path, folder, (".json", ".jsonl"))
    assert sorted(entry.name for entry in folder.iterdir()) == ["corrections.jsonl", "summary.json"]
