"""Builds the app into a static folder, from the live page, the app's source and the npm packages."""

import hashlib
import json
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import matplotlib

from boards.errors import FecgError
from edge.phone import facts
from edge.phone.bench import TIMING_FILE, timing_bytes
from edge.phone.constants import APP, export_constants
from edge.phone.demo import demo_bytes

PACKAGES = Path(__file__).parents[2] / "node_modules"
PAGE = Path(__file__).parents[1] / "web" / "page"
STATIC = Path(__file__).with_name("static")
LICENSED = (
    "@babel/runtime",
    "crc-32",
    "fast-png",
    "fflate",
    "idb",
    "iobuffer",
    "is-any-array",
    "jspdf",
    "ml-array-max",
    "ml-array-min",
    "ml-array-rescale",
    "ml-matrix",
    "pako",
)
UNUSED = ("canvg", "dompurify", "html2canvas")  # jsPDF would load these only to draw SVG or HTML
FONTS = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
MARKER = "service-worker.js"
POLICY = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; base-uri 'none'"
HEAD = f"""<meta http-equiv="Content-Security-Policy" content="{POLICY}" />
    <link rel="manifest" href="manifest.webmanifest" />
    <title>"""


def bundle(entries: Mapping[str, Path], out: Path, *options: str) -> None:
    """Each entry with all that it imports, as `out/NAME.js`."""
    esbuild = shutil.which("esbuild", path=PACKAGES / ".bin")
    if esbuild is None:
        raise FecgError(
            f"{PACKAGES}: the npm packages are missing. Run `make phone` in a clone, with Node.js."
        )
    with tempfile.TemporaryDirectory() as constants:
        export_constants(Path(constants))
        command = [
            esbuild,
            *(f"{name}={path}" for name, path in entries.items()),
            f"--outdir={out.resolve()}",
        ]
        command += ["--bundle", "--format=esm", "--minify", f"--alias:python={constants}", *options]
        command += [f"--external:{name}" for name in UNUSED]
        done = subprocess.run(command, capture_output=True, text=True, cwd=PACKAGES.parent, check=False)
    if done.returncode:
        raise FecgError(f"esbuild failed:\n{done.stderr.strip()}")


def build(out: Path) -> None:
    """Replaces `out`, which must be new, empty or an earlier build."""
    if out.exists() and any(out.iterdir()) and not (out / MARKER).is_file():
        raise FecgError(f"{out}: this folder holds something else. Name a new one.")
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / "app"
        bundle({name: APP / f"{name}.js" for name in ("main", "worker", "runs-worker", "timing")}, draft)
        _add_files(draft)
        # A change to any file changes the service worker, which is how browsers learn of a new version.
        files = sorted(file for file in draft.rglob("*") if file.is_file())
        version = hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]
        names = [file.relative_to(draft).as_posix() for file in files]
        listing = json.dumps({"version": version, "files": names})
        bundle({"service-worker": APP / MARKER}, draft, f"--define:BUILD={listing}")
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(draft, out)


def _add_files(out: Path) -> None:
    shutil.copytree(PAGE, out, ignore=shutil.ignore_patterns("*.js", "*.ts"), dirs_exist_ok=True)
    shutil.copytree(PAGE / "uplot", out / "uplot", dirs_exist_ok=True)
    shutil.copytree(STATIC, out, dirs_exist_ok=True)
    for page in (PAGE / "index.html", STATIC / "timing.html"):
        html = page.read_text(encoding="utf-8").replace("<title>", HEAD, 1)
        (out / page.name).write_text(html, encoding="utf-8")
    shutil.copy(facts.MODEL_PATH, out / facts.MODEL_FILE)
    shutil.copy(PACKAGES / "onnxruntime-web" / "dist" / facts.RUNTIME_FILE, out)
    (out / facts.DEMO_FILE).write_bytes(demo_bytes())
    (out / TIMING_FILE).write_bytes(timing_bytes())
    for font in facts.FONT_FILES.values():
        shutil.copy(FONTS / font, out)
    # onnxruntime-web ships no licence file; its notice stays in the scripts.
    licences = [f"{name}\n\n{(PACKAGES / name / 'LICENSE').read_text()}" for name in LICENSED]
    licences.append(f"fft.js{(PACKAGES / 'fft.js' / 'README.md').read_text().rpartition('# LICENSE')[2]}")
    licences.append(f"DejaVu Sans\n\n{(FONTS / 'LICENSE_DEJAVU').read_text()}")
    (out / "licences.txt").write_text("\n\n".join(licences))
