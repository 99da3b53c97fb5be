"""Every catalogue has every word that the wearer can be shown. test_guide.py checks those of the markup."""

import ast
import re

import pytest

from edge.results import Reason
from tests.edge.daemon.rig import REPOSITORY

polib = pytest.importorskip("polib")

CATALOGUES = sorted((REPOSITORY / "edge/web/page/locale").glob("*.po"))
# Whole sentences in these files reach the wearer as advice or notices, and the page translates them.
SPEAKERS = (
    *("web/live.py", "web/messages.py", "sinks/sink.py", "sinks/disk_watch.py", "daemon/wearings.py"),
    *("web/page/connection.js", "web/page/daemon-feed.js", "web/page/this-run.js", "phone/worker/monitor.py"),
    *("phone/app/main.js", "phone/app/ui/belt.js", "phone/app/ui/staying-awake.js"),
    *("phone/app/ui/controls.js", "phone/app/ui/worker-feed.js"),
)
FOR_THE_ENGINEER = re.compile("delet", re.IGNORECASE)  # in the list of runs
SENTENCE = re.compile(r"[A-Z][a-z]*\b.*[.…]")
HOLE = re.compile(r"\$?\{[^}]*\}")


def literals(node):
    """Of Python, without docstrings and what is logged."""
    match node:
        case ast.Expr(ast.Constant()) | ast.Call(ast.Attribute(ast.Name("log"))):
            return
        case ast.Constant(str(text)):
            yield text
        case ast.JoinedStr(parts):
            yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in parts)
        case _:
            for child in ast.iter_child_nodes(node):
                yield from literals(child)


def sentences(path):
    source = path.read_text()
    texts = literals(ast.parse(source)) if path.suffix == ".py" else re.findall(r'["`]([^"`\n]*)["`]', source)
    return {text for text in texts if SENTENCE.fullmatch(text) and not FOR_THE_ENGINEER.search(text)}


@pytest.mark.parametrize("path", CATALOGUES, ids=lambda path: path.name)
def test_a_catalogue_is_complete_and_keeps_its_placeholders(path):
    entries = polib.pofile(path).translated_entries()
    scripts = "".join(script.read_text() for script in (REPOSITORY / "edge").rglob("*.js"))
    marked = set(re.findall(r'\bt\(\s*"([^"]+)"', scripts)) | {reason.advice for reason in Reason}
    assert "Finish" in marked and marked | {"translator-credits"} <= {entry.msgid for entry in entries}

    known = "\n".join(HOLE.sub("{}", entry.msgid) for entry in entries)
    said = set().union(*(sentences(REPOSITORY / "edge" / name) for name in SPEAKERS))
    assert "Monitoring has stopped." in said
    assert [sentence for sentence in said if HOLE.sub("{}", sentence) not in known] == []
    for entry in entries:
        assert sorted(HOLE.findall(entry.msgid)) == sorted(HOLE.findall(entry.msgstr)), entry.msgid


def test_spanish_says_that_it_is_unchecked():
    credits = polib.pofile(REPOSITORY / "edge/web/page/locale/es.po").find("translator-credits").msgstr
    assert "sin revisar" in credits and "Model-translated" in credits
