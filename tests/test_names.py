"""One name has one meaning."""

import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("boards", "firmware_bridge", "edge", "training", "compress", "hil_tests")


def defined_twice(pattern, folders):
    files = defaultdict(list)
    for folder in folders:
        for file in sorted((ROOT / folder).rglob("*.py")):
            names = " ".join(re.findall(pattern, file.read_text(encoding="utf-8"), re.MULTILINE))
            for name in re.findall(r"\b[A-Z]\w*", names):
                files[name].append(file.relative_to(ROOT).as_posix())
    assert files, "nothing was searched"
    return {name: places for name, places in files.items() if len(places) > 1}


def test_no_two_public_classes_have_one_name():
    assert defined_twice(r"^class (\w+)", PACKAGES) == {}


def test_no_two_of_the_engines_constants_have_one_name():
    assert defined_twice(r"^([A-Z_0-9, ]+)(?::.+)? = ", ["edge/engine"]) == {}
