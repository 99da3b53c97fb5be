import subprocess
from pathlib import Path

import pytest

from edge.phone import facts
from edge.phone.build import FONTS, PACKAGES, build, bundle
from tests.boards.conftest import build_sketch, make, sketch  # noqa: F401
from tests.edge.browser import chromium, new_page  # noqa: F401
from tests.edge.phone.port import Port


@pytest.fixture(scope="session")
def node(program):
    found = program("node")
    if not (PACKAGES / "esbuild").is_dir():
        pytest.skip("the npm packages are not installed (npm ci)")
    return found


@pytest.fixture(scope="session")
def built(node, tmp_path_factory):
    folder = tmp_path_factory.mktemp("phone")
    build(folder)
    return folder


@pytest.fixture(scope="session")
def port(node, tmp_path_factory):
    folder = tmp_path_factory.mktemp("port")
    bundle({"driver": Path(__file__).with_name("driver.js")}, folder, "--external:node:*", "--minify=false")
    script = (folder / "driver.js").rename(folder / "driver.mjs")
    runtime = PACKAGES / "onnxruntime-web" / "dist" / facts.RUNTIME_FILE
    command = [node, script, facts.MODEL_PATH, runtime, FONTS]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield Port(process)
        process.kill()
