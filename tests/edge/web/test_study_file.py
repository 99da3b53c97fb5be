"""The study file."""

import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boards.errors import FecgError
from edge.web.study_file import StudyFile, load_study_file

LEAST = 'format_version = 1\nname = "Sofa"\nminutes = 20\n'
LIMITS = 'outside_words = "Call."\noutside_after_s = 60\n'


def load(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_text(text, encoding)
    return load_study_file(folder / "study.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_has_no_limits_but_its_own_and_words_in_any_language(tmp_path, encoding):
    study = load(tmp_path, LEAST + 'call.es = "la matrona"\ncall.ar = "القابلة"', encoding)
    assert study == StudyFile({"und": "Sofa"}, 20, call={"es": "la matrona", "ar": "القابلة"})
    assert (study.low_bpm, study.high_bpm, study.not_heard_after_s) == (None, None, None)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "must say format_version = 1"),
        (LEAST.replace("= 1", "= 2"), "needs a newer fecg-edge"),
        (LEAST + "name = 3", "line 4|end of document"),
        (LEAST.replace("minutes = 20", ""), "must give minutes"),
        (LEAST + "lo_bpm = 100", "lo_bpm is not one of its keys"),
        *((LEAST.replace("20", bad), "minutes must be a number") for bad in ("0", "nan", "true", '"20"')),
        *((LEAST + f"call = {bad}", "call must be text") for bad in ("3", '" "', "{}", f'"{"a" * 601}"')),
        (LEAST + 'call.Spanish = "x"', "call.Spanish must be named by a language"),
        *((LEAST + f"phone = {bad}", "phone must be a number in quotes") for bad in ("112", '"ask Jo"')),
        (LEAST + "low_bpm = 100", "low_bpm needs outside_words"),
        (LEAST + LIMITS, "outside_words needs low_bpm or high_bpm"),
        (LEAST + 'not_heard_words = "Call."', "not_heard_words needs not_heard_after_s"),
        (LEAST + LIMITS + "low_bpm = 160\nhigh_bpm = 110", "low_bpm must be under high_bpm"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(tmp_path, text, complaint):
    with pytest.raises(FecgError, match=f"{re.escape(str(tmp_path))}.study.toml: .*({complaint})"):
        load(tmp_path, text)


VALUES = ("1", "100", "-inf", "true", '"a"', '""', "[1]", "{}", '{es = "a"}', "{es = {a = 1}}", "2030-01-02")


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from(list(StudyFile.__annotations__)), st.sampled_from(VALUES), max_size=3))
def test_any_value_is_taken_or_refused_in_words(tmp_path_factory, table):
    table = {"format_version": "1", "name": '"a"', "minutes": "1"} | table
    with suppress(FecgError):
        study = load(tmp_path_factory.getbasetemp(), "\n".join(map(" = ".join, table.items())))
        assert study.minutes > 0 and all(study.name.values())
