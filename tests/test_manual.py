"""The manual's links lead somewhere, every page can be reached, and the first guides work as written."""

import csv
import re
import shlex

import pytest
from typer.testing import CliRunner

from tests.edge.daemon.rig import REPOSITORY
from tests.test_help import COMMANDS, PAGES

FENCED = re.compile(r"```.*?```", re.DOTALL)
DOCS = REPOSITORY / "docs"


def prose(page):
    return FENCED.sub("", PAGES[page])


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for target in re.findall(r"\]\((?!https://)([^)]*)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(REPOSITORY)))
def test_every_link_and_anchor_resolves(page):
    broken = [
        (path, anchor)
        for path, anchor in links(page)
        if not path.is_file() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_every_page_and_picture_is_reached_from_the_readme():
    reached, waiting = set(), [REPOSITORY / "README.md"]
    while waiting:
        reached.add(page := waiting.pop())
        if page in PAGES:
            waiting += {path for path, _ in links(page)} - reached
    assert {*PAGES, *DOCS.rglob("*.png")} - reached == set()


def test_the_pages_that_the_code_names_exist():
    packages = "boards", "compress", "edge", "firmware_bridge", "hil_tests", "training"
    named = {
        name
        for package in packages
        for path in (REPOSITORY / package).rglob("*")
        if path.suffix in {".py", ".js", ".toml", ".h", ".ino"}
        for name in re.findall(r"docs/([\w/-]+\.md)", path.read_text())
    }
    assert "boards.md" in named and [name for name in named if not (DOCS / name).is_file()] == []


def follow(guide, less, until=None):
    """Runs a guide's indented commands. The fenced ones need a browser or a Pi, and so does the viewer."""
    for line in re.findall(r"^    (\S.*)", prose(DOCS / "guides" / guide), re.MULTILINE):
        if until and until in line:
            return
        if line.startswith("fecg view"):
            continue
        typed = max((name for name in COMMANDS if line.startswith(name)), key=len)
        app, words, _ = COMMANDS[typed]
        arguments = shlex.split(f"{line.removeprefix(typed)} {less.get(typed, '')}")
        result = CliRunner().invoke(app, [*words, *arguments], catch_exceptions=False)
        assert result.exit_code == 0, line + result.output


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_try_it_and_then_compare_two_electrodes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow("try-it.md", {"fecg demo": "--duration 15"})
    assert float(rows(tmp_path / "scores/scores.csv")[0]["f1"]) > 90
    assert (tmp_path / "runs/demo/report.pdf").is_file()
    less = {"fecg demo": "--duration 12"}
    follow("compare-electrodes.md", less, until="visits/")
    assert [rows(tmp_path / name / "scores.csv")[0]["recording"] for name in "ab"] == ["pair"] * 2


def test_run_a_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    follow(
        "run-a-study.md",
        {"python -m training simulate": "--count 2 --duration 12", "fecg analyze": "--jobs 1"},
    )
    assert [row["status"] for row in rows(tmp_path / "study/study.csv")] == ["analysed"] * 2
    assert [row["model"] for row in rows(tmp_path / "study-svd/study.csv")] == ["svd"] * 2
    assert (tmp_path / "study/sim0001/export/sim0001-fetal.edf").is_file()
