"""Each ported Python file has its JavaScript, which names it at the start of its first comment."""

import re
from pathlib import Path

from edge.phone.constants import APP

ROOT = Path(__file__).parents[3]
PORTED_FOLDERS = ("edge/dsp", "edge/engine", "edge/measures", "edge/report", "edge/web/viewer")
NOT_PORTED = {
    "edge/dsp/sliding.py": "it only makes numpy quicker; `correlate` in numbers.js gives the same values",
    "edge/report/phrases.py": "it holds only constants, which the build exports",
    "edge/web/viewer/catalogue.py": "it lists a server's folders; the app lists its own store",
    "edge/web/viewer/columns.py": "it parses a run's files; the app stores its tables as numbers",
    "edge/web/viewer/leads.py": "it finds a run's recording on disk; the app stores the leads in the run",
    "edge/web/viewer/server.py": "the app has no server",
}
_HEADER = re.compile(r"/\*\*[\s*]*((?:[\w/]+\.py(?:, | and )?)+)")


def originals(script):
    """The Python files that a script says it ports. One without a folder lies beside the first."""
    header = _HEADER.match(script.read_text(encoding="utf-8"))
    names = re.findall(r"[\w/]+\.py", header[1]) if header else []
    return [name if "/" in name else Path(names[0]).with_name(name).as_posix() for name in names]


def faults(root, app, not_ported):
    scripts = [*app.rglob("*.js"), *app.rglob("*.ts")]
    ported = {name: script.relative_to(app) for script in scripts for name in originals(script)}
    files = [file for folder in PORTED_FOLDERS for file in (root / folder).rglob("*.py")]
    wanted = {file.relative_to(root).as_posix() for file in files if file.name != "__init__.py"}
    listed = not_ported.keys()
    return sorted(
        [f"{name} has no counterpart" for name in wanted - ported.keys() - listed]
        + [
            f"{script} ports {name}, which is gone"
            for name, script in ported.items()
            if not (root / name).is_file()
        ]
        + [
            f"{name} is listed as not ported, but is ported or gone"
            for name in listed - (wanted - ported.keys())
        ]
    )


def test_the_port_and_python_have_the_same_files():
    assert not faults(ROOT, APP, NOT_PORTED), "Make the same change in edge/phone/app, or in NOT_PORTED."


def test_each_kind_of_mismatch_is_found(tmp_path):
    (engine := tmp_path / "edge" / "engine").mkdir(parents=True)
    for name in ("__init__", "kept", "also", "new", "excused"):
        (engine / f"{name}.py").touch()
    (tmp_path / "kept.js").write_text("/**\n * edge/engine/kept.py and also.py, a lead at a time.\n */")
    (tmp_path / "old.js").write_text("/** edge/engine/old.py */")
    (tmp_path / "other.js").write_text("/** Unlike edge/engine/new.py. */")
    listed = dict.fromkeys(f"edge/engine/{name}.py" for name in ("excused", "kept", "lost"))
    assert faults(tmp_path, tmp_path, listed) == [
        "edge/engine/kept.py is listed as not ported, but is ported or gone",
        "edge/engine/lost.py is listed as not ported, but is ported or gone",
        "edge/engine/new.py has no counterpart",
        "old.js ports edge/engine/old.py, which is gone",
    ]
