import subprocess
from functools import cache
from pathlib import Path

import pytest

from tests.boards.sketch import CORES, FIRMWARE, Sketch


@pytest.fixture(scope="session")
def make(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("firmware")

    def build(target, tool):
        program(tool)
        goal = folder / target if "." in target else target
        subprocess.run([program("make"), "-sC", FIRMWARE, f"BUILD={folder}", goal], check=True)
        return folder / target

    return build


@pytest.fixture(scope="session")
def build_sketch(make, program, tmp_path_factory):
    stand_in, library = Path(__file__).with_name("arduino"), make("host.so", "gcc")

    @cache
    def build(name, board, *settings):
        out = tmp_path_factory.mktemp("sketch") / name
        flags = ["-std=c++17", "-Wall", "-Wextra", "-Werror", f'-DSKETCH="{name}.ino"']
        flags += [f"-D{macro}" for macro in (*CORES[board], *settings)]
        flags += [f"-I{folder}" for folder in (stand_in, FIRMWARE / "src", FIRMWARE / "extras")]
        flags += [f"-I{FIRMWARE / 'examples' / name}"]
        subprocess.run([program("g++"), *flags, stand_in / "main.cpp", library, "-o", out], check=True)
        return out

    return build


@pytest.fixture
def sketch(build_sketch, tmp_path):
    """Switches on a simulated board that runs a sketch, with these microvolts at its electrodes."""
    running = []

    def start(name, board, *settings, signal_uv):
        running.append(Sketch(build_sketch(name, board, *settings), signal_uv, tmp_path))
        return running[-1]

    yield start
    for one in running:
        one.close()
