"""The Python that the app runs, as the zip files that its workers unpack."""

import hashlib
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from boards.errors import FecgError
from edge.models.registry import DEFAULT_MODEL, shipped_files
from edge.report import fonts

ROOT = Path(__file__).parents[2]
WHEELS = Path(__file__).with_name("wheels.txt")
PLATFORM = ("--platform", "pyemscripten_2026_0_wasm32", "--python-version", "3.14")
OWN_PACKAGES = ("boards", "firmware_bridge", "edge")
OWN_SUFFIXES = (".py", ".json", ".toml")
NEVER_RUN = re.compile(r"/$|/tests/|^numpy/(f2py|testing|_core/(include|lib))/|_tests\.|\.(pyi|pxd|h|c|a)$")

Files = Iterable[tuple[str, bytes]]


def run_tool(command: list[str], failure: str) -> None:
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
    if done.returncode:
        raise FecgError(f"{failure}:\n{done.stderr.strip()}")


def wheels(cache: Path) -> dict[str, Path]:
    """By package. pip fetches those that the cache lacks, and each is known only by its checksum."""
    pinned = dict(re.findall(r"^(\w+)==\S+ --hash=sha256:(\w+)$", WHEELS.read_text(), re.MULTILINE))

    def found() -> dict[str, Path]:
        files = {hashlib.sha256(path.read_bytes()).hexdigest(): path for path in cache.glob("*.whl")}
        return {name: files[checksum] for name, checksum in pinned.items() if checksum in files}

    if found().keys() != pinned.keys():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as fetched:  # another build may be reading the cache
            command = [sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:", *PLATFORM]
            command += ["--require-hashes", "--requirement", str(WHEELS), "--dest", fetched]
            run_tool(command, f"pip could not fetch the packages of {WHEELS}")
            for path in Path(fetched).iterdir():
                path.replace(cache / path.name)
    return found()


def _zipped_files(path: Path) -> Files:
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if not NEVER_RUN.search(name):
                yield name, archive.read(name)


def _own_files() -> Files:
    """Every module and table of the device's packages, so that a new one needs no entry anywhere."""
    paths = [
        path for name in OWN_PACKAGES for path in (ROOT / name).rglob("*") if path.suffix in OWN_SUFFIXES
    ]
    for path in sorted([*paths, shipped_files(DEFAULT_MODEL)["onnx"]]):
        yield path.relative_to(ROOT).as_posix(), path.read_bytes()


def _write(path: Path, *groups: Files) -> None:
    """Entries carry no date, so that the same files always give the same version of the app."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (file for group in groups for file in group):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def write_archives(out: Path, packages: dict[str, Path], study: Path | None) -> None:
    """monitor.zip is all that monitoring and viewing need, and report.zip what a report needs besides."""
    given = [("edge/phone/worker/study.toml", study.read_bytes())] if study else []
    _write(out / "monitor.zip", _zipped_files(packages["numpy"]), _own_files(), given)
    typefaces = (
        (f"edge/phone/worker/fonts/{name}", (fonts.folder() / name).read_bytes()) for name in fonts.FILES
    )
    others = [_zipped_files(wheel) for name, wheel in packages.items() if name != "numpy"]
    _write(out / "report.zip", *others, typefaces)


def precompile(out: Path) -> None:
    """Puts bytecode in place of the modules that the app starts with. It fails if any cannot be imported."""
    run_tool(
        ["node", str(Path(__file__).with_name("compile.js")), str(out)], "The app's Python does not start"
    )
    bytecode = dict(_zipped_files(out / "bytecode.zip"))
    (out / "bytecode.zip").unlink()
    for path in (out / "monitor.zip", out / "python_stdlib.zip"):
        files = dict(_zipped_files(path))
        for name in sorted(files.keys() & bytecode.keys()):
            del files[name]
            files[f"{name}c"] = bytecode[name]
        _write(path, files.items())


def licences(packages: dict[str, Path]) -> Iterator[str]:
    for package, wheel in packages.items():
        for name, content in _zipped_files(wheel):
            if re.search(r"\.dist-info/.*(LICENSE|COPYING)", name):
                yield f"{package} ({name})\n\n{content.decode(errors='replace')}"
    yield f"DejaVu Sans\n\n{(fonts.folder() / 'LICENSE_DEJAVU').read_text()}"
