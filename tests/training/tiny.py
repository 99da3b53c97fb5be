"""A recipe that trains in moments, and the commands as a user runs them."""

import os
import subprocess
import sys

RECIPE = """
format = 1
name = "tiny"
variant = "device"
description = "For tests"
inputs = ["lead", "residual"]
outputs = ["logits", "fetal_asinh"]
network = { kind = "roinet.RoINet", inputs = 2, widths = [8, 8, 8], upsampling = "il", normalise = true }
objective = { kind = "beats.BeatsAndWaveform" }
data = { kind = "scenes.Scenes", scenes = 12 }
training = { steps = 12, batch = 4, crop = 256, learning_rate = 0.01 }
"""


def write_recipe(folder, old="", new=""):
    assert old in RECIPE
    path = folder / "tiny.toml"
    path.write_text(RECIPE.replace(old, new))
    return path


def without_data(**more):
    return {key: value for key, value in os.environ.items() if key != "FECG_DATA"} | more


def python(*arguments, cwd=None, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=without_data(**environment), capture_output=True, text=True)


def invoke(app, *arguments):
    """In this process, which has already paid for importing torch. Errors are raised, not printed."""
    from typer.testing import CliRunner

    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output
