"""The file that says who has seen a visit."""

import pytest

from boards.errors import FecgError
from edge.web.viewer.seen import add_mark, carry, is_seen, read_marks

MARK = {"seen": True, "who": "Ana", "comment": "Rang her.", "duration_s": 60}


def test_a_visit_is_seen_until_it_grows_or_is_marked_otherwise(tmp_path):
    assert not is_seen(tmp_path, 60)
    add_mark(tmp_path, MARK)
    assert is_seen(tmp_path, 60.5) and not is_seen(tmp_path, 90)
    add_mark(tmp_path, MARK | {"seen": False, "who": "Bea", "comment": ""})
    assert not is_seen(tmp_path, 60)
    assert [mark["comment"] for mark in read_marks(tmp_path)] == ["Rang her.", ""]


def test_a_new_analysis_gets_each_mark_once(tmp_path):
    (zipped := tmp_path / "visit.zip").touch()
    (folder := tmp_path / "visit").mkdir()
    carry([zipped], folder)
    assert not list(folder.iterdir())
    add_mark(zipped, MARK)
    for _ in range(2):
        carry([zipped], folder)
    assert read_marks(folder) == read_marks(zipped) and is_seen(folder, 60)


@pytest.mark.parametrize(
    "change",
    [{"who": " "}, {"who": 7}, {"seen": "yes"}, {"comment": "x" * 201}, {"duration_s": float("nan")}],
)
def test_a_bad_mark_is_refused(tmp_path, change):
    with pytest.raises(FecgError):
        add_mark(tmp_path, MARK | change)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["{", "[]", '{"version": 1, "marks": [{}]}', '{"version": 2}'])
def test_a_damaged_or_newer_file_is_named_and_never_overwritten(tmp_path, text):
    (path := tmp_path / "seen.json").write_text(text)
    with pytest.raises(FecgError, match=r"seen\.json: (damaged|written by a newer)"):
        add_mark(tmp_path, MARK)
    assert path.read_text() == text
