"""The commands on the device install, which has none of the `train` extra."""

import re
import tomllib
from importlib.metadata import packages_distributions

from tests.edge.daemon.rig import REPOSITORY
from tests.training.tiny import python
from training.__main__ import app
from training.extra import MODULES

SCRIPT = """
import sys
from training.extra import MODULES

class Absent:
    def find_spec(self, name, path, target=None):
        if name in MODULES:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)

sys.meta_path.insert(0, Absent())
from edge.cli.running import run
from training.__main__ import app

for line in sys.argv[1:]:
    sys.argv = ["training", *line.split()]
    try:
        run(app, "python -m training")
    except SystemExit as stop:
        print(f"<{stop.code}>", file=sys.stderr)
"""
NEED_IT = [
    "train roinet-edge",
    "reproduce cunet",
    "artefacts",
    "evaluate --only absent",
    "source roinet-edge",
    "calibrate --scenes 10 --fit f.json",
]
WORK = [
    "--help",
    "fetch --help",
    "simulate --out adults --no-fetus --count 1 --leads 1 --duration 10",
]


def test_each_command_works_or_names_the_extra(tmp_path):
    lines = NEED_IT + WORK
    assert {command.callback.__name__ for command in app.registered_commands} <= {
        one.split()[0] for one in lines
    }
    done = python("-c", SCRIPT, *lines, cwd=tmp_path, PYTHONPATH=str(REPOSITORY))
    assert "Traceback" not in done.stderr
    ends = re.findall(r"(.*?)<(\d)>", done.stderr, re.DOTALL)
    assert [(code, "'.[train]'" in said) for said, code in ends] == [("1", True)] * len(NEED_IT) + [
        ("0", False)
    ] * len(WORK)


def test_every_package_of_the_extra_is_known():
    extra = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["optional-dependencies"][
        "train"
    ]
    known = {
        name.lower().replace("_", "-")
        for module in MODULES
        for name in packages_distributions().get(module, [])
    }
    assert {re.match(r"[\w-]+", one)[0] for one in extra} <= known
