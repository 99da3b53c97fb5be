"""The study file that the app was built with."""

from pathlib import Path

from edge.web.study_file import StudyFile, load_study_file


def built_in_study() -> StudyFile | None:
    path = Path(__file__).with_name("study.toml")
    return load_study_file(path) if path.is_file() else None
