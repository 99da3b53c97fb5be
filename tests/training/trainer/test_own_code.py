"""A network from a file outside the package."""

import re
import sys

import pytest

torch = pytest.importorskip("torch")

from boards.errors import FecgError  # noqa: E402
from tests.training.tiny import RECIPE, invoke  # noqa: E402
from training.__main__ import app  # noqa: E402
from training.trainer.checkpoint import CHECKPOINT, load_checkpoint  # noqa: E402

NETWORK = """from pathlib import Path
from torch import nn

Path("ran").touch()

class Mine(nn.Conv1d):
    def __init__(self, taps):
        super().__init__(2, 2, taps, padding="same")

    def forward(self, x):
        return super().forward(x)
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes her recipe and network, in another folder than the one she works in."""
    monkeypatch.delenv("FECG_DATA", raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own").mkdir()

    def write(old="", new=""):
        recipe = re.sub(r"network = .*", 'network = { kind = "mine.py:Mine", taps = 5 }', RECIPE)
        assert old in NETWORK + recipe
        (tmp_path / "own/mine.py").write_text(NETWORK.replace(old, new))
        (tmp_path / "own/mine.toml").write_text(recipe.replace(old, new))
        return "train", "own/mine.toml", "--steps", 1, "--out", "run"

    return write


def as_a_new_process(folder):
    (folder / "ran").unlink()
    for name in [name for name in sys.modules if name.startswith("fecg_network_")]:
        del sys.modules[name]


def test_the_checkpoint_carries_the_code_and_runs_it_only_when_asked(write, tmp_path):
    assert "Running the network's code, mine.py" in invoke(app, *write("import nn", "import nn  # \x1b[2K"))
    (tmp_path / "own/mine.py").unlink()
    as_a_new_process(tmp_path)
    tune = "train", "--from", "run", "--steps", 1, "--out", "tuned"
    with pytest.raises(FecgError, match=r"'mine\.py'.*--trust-code"):
        load_checkpoint(tmp_path / "run" / CHECKPOINT).network()
    with pytest.raises(FecgError, match="--trust-code"):
        invoke(app, *tune)
    assert invoke(app, "source", "run") == NETWORK.replace("import nn", "import nn  # \\x1b[2K")
    assert not (tmp_path / "ran").exists()

    invoke(app, *tune, "--trust-code")
    assert (tmp_path / "ran").exists()
    with pytest.raises(FecgError, match="--trust-code"):  # trust is not stored, nor kept in the process
        load_checkpoint(tmp_path / "tuned" / CHECKPOINT).network()


def test_a_run_resumes_only_with_the_same_code(write):
    invoke(app, *write())
    assert "at step 1" in invoke(app, *write())
    with pytest.raises(FecgError, match="other code"):
        invoke(app, *write("forward(x)", "forward(-x)"))


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("mine.py:", "yours.py:", r"yours\.py: cannot read"),
        (":Mine", ":Yours", "no class 'Yours'"),
        (":Mine", ":Path", "no class 'Path' that is a Module"),
        ("taps = 5", "tap = 5", "settings.*are wrong"),
        ("import nn", "import nn)", r"mine\.py, line 2: SyntaxError"),
        ("from torch", "from beside", "line 2: ModuleNotFoundError"),
        ("2, 2, taps", "2, 2, tap", "line 8: NameError"),
        ("2, 2, taps", "3, 2, taps", "line 11: RuntimeError.*3 channels"),
        ("forward(x)", "forward(x), x", "must map 2 input channels"),
        ("forward(x)", "forward(x.view(1, 2, 2000))", "line 11: RuntimeError"),
    ],
)
def test_a_fault_in_it_is_named(write, old, new, reason):
    with pytest.raises(FecgError, match=reason):
        invoke(app, *write(old, new))
