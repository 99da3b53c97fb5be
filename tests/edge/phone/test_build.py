"""Building the app. None of this needs a browser."""

import json

import pytest

from boards.errors import FecgError
from edge.phone.build import PACKAGES, build


def test_the_build_never_replaces_a_folder_that_is_not_its_own(tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    with pytest.raises(FecgError, match="holds something else"):
        build(tmp_path)


def test_the_lock_file_names_no_registry():
    packages = json.loads((PACKAGES.parent / "package-lock.json").read_text())["packages"]
    assert all("resolved" not in entry and "integrity" in entry for name, entry in packages.items() if name)
