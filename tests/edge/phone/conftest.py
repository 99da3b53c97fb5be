import pytest

from edge.phone.bench import serving
from edge.phone.build import PACKAGES, build
from tests.boards.conftest import build_sketch, make, sketch  # noqa: F401
from tests.edge.browser import chromium, new_page  # noqa: F401


@pytest.fixture(scope="session")
def built(program, tmp_path_factory):
    program("node")
    if not (PACKAGES / "pyodide").is_dir():
        pytest.skip("the npm packages are not installed (npm ci)")
    folder = tmp_path_factory.mktemp("phone")
    build(folder)
    return folder


@pytest.fixture(scope="module")
def url(built):
    with serving(built) as address:
        yield address
