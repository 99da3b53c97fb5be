from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boards.errors import FecgError
from firmware_bridge.recordings import find_recordings, output_names


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("x")


def test_a_folder_means_its_recordings_each_once(tmp_path):
    make(
        tmp_path, "a.hea", "a.dat", "a.fqrs", "a.fqrs.txt", "b.EDF", "c.dat", "README.txt", "._b.EDF", "x.png"
    )
    make(tmp_path, "run/raw.hea", "run/fetal.hea", "out/a/summary.json", "out/a/rates.csv")
    found = find_recordings([tmp_path, tmp_path / "a.dat"])
    assert [path.name for path in found] == ["a.hea", "b.EDF", "c.dat", "run"]
    with pytest.raises(FecgError, match="no recordings"):
        find_recordings([tmp_path / "out"])


def test_a_folder_of_folders(tmp_path):
    make(tmp_path, "monday/a.csv", "tuesday/a.csv")
    assert output_names(find_recordings([tmp_path])) == ["a-monday", "a-tuesday"]


def test_a_missing_file_is_left_to_fail_alone(tmp_path):
    assert find_recordings([tmp_path / "gone.edf"]) == [tmp_path / "gone.edf"]


def test_a_stem_is_kept_unless_it_clashes():
    assert output_names([Path("a01.hea"), Path("a01.csv"), Path("b.edf")]) == ["a01-hea", "a01-csv", "b"]


@given(st.lists(st.sampled_from(["a.csv", "A.csv", "a.hea", "x/a.csv", "y/x/a.csv", "a-csv.edf", "a-x.npy"])))
def test_output_names_never_clash(paths):
    assert len({name.casefold() for name in output_names([Path(path) for path in paths])}) == len(paths)
