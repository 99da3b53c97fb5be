"""Builds the app into a static folder, from the live page, the app's source, our Python and its runtime."""

import hashlib
import json
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from boards.errors import FecgError
from edge.phone import archives
from edge.phone.demo import demo_bytes, timing_bytes
from edge.web.study_file import load_study_file

PACKAGES = archives.ROOT / "node_modules"
APP = Path(__file__).with_name("app")
PAGE = Path(__file__).parents[1] / "web" / "page"
STATIC = Path(__file__).with_name("static")
RUNTIMES = (
    "pyodide/pyodide.asm.wasm",
    "pyodide/python_stdlib.zip",
    "pyodide/pyodide-lock.json",
    "onnxruntime-web/dist/ort-wasm-simd-threaded.wasm",
)
NODE_ONLY = ("node:*", "ws", "module", "worker_threads")  # the runtimes import these only outside a browser
# These ship no licence file of their own.
NOTICES = """Pyodide is under the Mozilla Public License 2.0, and its source is at https://github.com/pyodide/pyodide.
It holds CPython, under the Python Software Foundation License: https://docs.python.org/3/license.html.
onnxruntime-web is under the MIT License, copyright Microsoft Corporation."""
MARKER = "service-worker.js"
POLICY = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; base-uri 'none'"
HEAD = f"""<meta http-equiv="Content-Security-Policy" content="{POLICY}" />
    <link rel="manifest" href="manifest.webmanifest" />
    <title>"""


def bundle(entries: Sequence[Path], out: Path, *options: str) -> None:
    """Each entry with all that it imports, as a file of the same name in `out`."""
    esbuild = shutil.which("esbuild", path=PACKAGES / ".bin")
    if esbuild is None:
        raise FecgError(
            f"{PACKAGES}: the npm packages are missing. Run `make phone` in a clone, with Node.js."
        )
    command = [esbuild, *map(str, entries), f"--outdir={out.resolve()}", "--bundle", "--format=esm"]
    command += ["--minify", *(f"--external:{name}" for name in NODE_ONLY), *options]
    archives.run_tool(command, "esbuild failed")


def build(out: Path, study: Path | None = None) -> None:
    """Replaces `out`, which must be new, empty or an earlier build."""
    if study:
        load_study_file(study)  # a fault in it is better found here than on a participant's phone
    if out.exists() and any(out.iterdir()) and not (out / MARKER).is_file():
        raise FecgError(f"{out}: this folder holds something else. Name a new one.")
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "app"
        bundle(
            [APP / f"{name}.js" for name in ("main", "worker", "runs-worker", "timing")], draft, "--splitting"
        )
        _add_page(draft)
        _add_python(draft, study)
        # A change to any file changes the service worker, which is how browsers learn of a new version.
        files = sorted(file for file in draft.rglob("*") if file.is_file())
        version = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
        names = [file.relative_to(draft).as_posix() for file in files]
        listing = {"version": version, "files": names, "bytes": sum(file.stat().st_size for file in files)}
        bundle([APP / MARKER], draft, f"--define:BUILD={json.dumps(listing)}")
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(draft, out)


def _add_page(out: Path) -> None:
    shutil.copytree(PAGE, out, ignore=shutil.ignore_patterns("*.js", "*.ts"), dirs_exist_ok=True)
    shutil.copytree(PAGE / "uplot", out / "uplot", dirs_exist_ok=True)
    shutil.copytree(STATIC, out, dirs_exist_ok=True)
    for page in (PAGE / "index.html", STATIC / "timing.html"):
        html = page.read_text(encoding="utf-8").replace("<title>", HEAD, 1)
        (out / page.name).write_text(html, encoding="utf-8")
    (out / "demo.bin").write_bytes(demo_bytes())
    (out / "timing.bin").write_bytes(timing_bytes())


def _add_python(out: Path, study: Path | None) -> None:
    for name in RUNTIMES:
        shutil.copy(PACKAGES / name, out)
    packages = archives.wheels(PACKAGES / ".cache" / "wheels")
    archives.write_archives(out, packages, study)
    archives.precompile(out)
    licences = [NOTICES, f"idb\n\n{(PACKAGES / 'idb' / 'LICENSE').read_text()}", *archives.licences(packages)]
    (out / "licences.txt").write_text("\n\n".join(licences), encoding="utf-8")
