"""The command lines of every release are still understood, with the same defaults."""

import re
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest
import typer

from tests.edge.daemon.rig import REPOSITORY

PROGRAMS = {
    "fecg": "edge.cli.app",
    "training": "training.__main__",
    "training.classical": "training.classical",
    "compress": "compress.__main__",
    "compress.compare": "compress.compare.__main__",
    "hil_tests": "hil_tests.__main__",
    "hil_tests.aarch64": "hil_tests.aarch64.__main__",
    "edge.phone": "edge.phone.__main__",
}
READING = "--leads 1,3 --rate 500.5 --unit mV"
MODEL = "--model cunet --backend litert"
LIVE = "--out d --duration 9.5 --speed 2.5 --no-web --host 0.0.0.0 --port 0"
BOARD = "--board cyton --uv-per-count 0.8"

# The shortest form of each command, and everything that may follow it.
LINES = {
    "fecg demo": f"{MODEL} {LIVE}",
    "fecg analyze a.hea": f"b.csv --out d {READING} {MODEL} --jobs 4",
    "fecg monitor": f"ble:Movesense {READING} {MODEL} {LIVE} {BOARD} --settings s.toml",
    "fecg report run": "--out r.pdf --cm-per-min 3",
    "fecg export run": "--out d --format edf --format csv",
    "fecg scan": "--seconds 0.5",
    "fecg boards": "",
    "fecg models": "",
    "fecg doctor": "--settings s.toml --out d",
    "fecg install-service": f"ble:Movesense {BOARD} --leads 1 --rate 500 --host 0.0.0.0 --root d",
    "training fetch": "cinc2013 train/nstdb --out d --server URL",
    "training simulate": "--out d --count 100 --duration 60 --leads 4 --seed 0",
    "training train": "cunet --recipe paper --out d --from roinet-edge --data d --steps 5 --seed 1",
    "training evaluate": f"{MODEL} --data d --only absent,textile --out d",
    "training calibrate": "--model cunet --data d --scenes 900",
    "training reproduce cunet": "--out d --steps 5 --group 1 --shipped",
    "training.classical": "",
    "compress": "cunet --out d --prune 0.25 --qat --steps 600 --data d --score-on d --max-drop 0.5 "
    "--backend onnx --quantizer nncf --ship",
    "compress.compare": "cunet dpss --docs docs",
    "hil_tests emulate": "a.hea --board cyton --ble --leads 1 --rate 500 --speed inf --loop --link p "
    "--loss 0.01 --corruption 0.01 --repeats 0.01 --burst 0.5 --drift -0.5 --stall 20:5 --unplug 20:5 "
    "--reset 20 --mtu 23 --seed 1",
    "hil_tests bench": f"a.hea b.hea --out d {MODEL} --model all --backend onnx --leads 1 --rate 500 "
    "--duration 20 --live 0 --compare bench.json --docs b.md --host pi-4 --wire a b --ssh pi "
    "--ssh-python python --ssh-config c",
    "hil_tests soak": f"--hours 0.5 --out d {MODEL} --docs b.md",
    "hil_tests.aarch64": "--out d --cache d --docs b.md",
    "edge.phone build d": "",
    "edge.phone bench d": "",
}
# What 0c5206c added.
ADDED = {
    "fecg demo": "--save demo.hea",
    "fecg analyze a.hea": "--resume",
    "fecg view run": f"{READING} {MODEL} --host 0.0.0.0 --port 0",
    "fecg score a.hea": f"b.csv --beats d --out d {READING} {MODEL} --jobs 4 --resume",
    "training artefacts": "--out d --steps 5",
    "training source c.safetensors": "",
    "training simulate": "--no-fetus --artefact tick",
    "training train": "--noise d --name mine --trust-code",
    "training evaluate": "--every 2 --noise d",
    "training calibrate": "--fit sqi.json",
    "training.classical": "--write",
    "compress": "--noise d --scenes 300 --inputs lead,residual --outputs logits --trust-code",
    "hil_tests soak": "--wearings 3",
}
DEFAULTS = {
    "fecg score a.hea": "--out out --jobs 1",
    "training artefacts": "--out out/artefacts",
    "fecg analyze a.hea": "--out out --jobs 1",
    "fecg monitor": "--speed 1",
    "fecg demo": "--speed 1",
    "training train": "--recipe device",
    "training evaluate": "--out out/evaluate --every 1",
    "compress": "roinet-edge --out out/compress --steps 1000 --max-drop 1",
    "hil_tests emulate": "--board fecg --speed 1",
    "hil_tests bench": "--out out/bench --duration 300 --live 40 --ssh-python python3",
    "hil_tests soak": "--out out/soak --hours 24 --wearings 1",
}


def parsed(line):
    """The values that a command would be given. It is not run."""
    program, *words = line.split()
    command = typer.main.get_command(import_module(PROGRAMS[program]).app)
    if hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    values = command.make_context(program, words).params
    return {name: str(value) if isinstance(value, Path) else value for name, value in values.items()}


@pytest.mark.parametrize("line", LINES | ADDED)
def test_a_command_takes_its_options_and_keeps_its_defaults(line):
    for options in (LINES.get(line, ""), ADDED.get(line, "")):
        assert (parsed(f"{line} {options}") != parsed(line)) == bool(options)
    assert parsed(f"{line} {DEFAULTS.get(line, '')}") == parsed(line)


@pytest.mark.parametrize("module", ["edge.cli.__main__", "compress.calibrate", "compress.baseline"])
def test_a_module_can_still_be_run(module):
    assert '__name__ == "__main__"' in Path(find_spec(module).origin).read_text()


def test_every_model_and_recipe_keeps_its_name():
    from edge.models.registry import model_names

    networks = "cunet cyclegan dpss roinet-3il roinet-3tc roinet-4il roinet-lite"
    assert set(f"{networks} roinet-edge svd ekf eks".split()) <= set(model_names())
    recipes = f"{networks} attunet roinet roinet-5il unet"
    variants = {"device": "roinet-edge", "paper": "attunet-narrow cunet-narrow unet-narrow"}
    for variant, own in variants.items():
        present = {path.stem for path in (REPOSITORY / "training" / "recipes" / variant).iterdir()}
        assert set(f"{recipes} {own}".split()) <= present


def test_every_board_and_host_keeps_its_name():
    from boards.host import load_host
    from boards.profile import load_profile

    assert all(load_profile(name).protocol == name for name in ("fecg", "cyton", "movesense", "lines"))
    assert all(load_host(name).name == name for name in ("generic", "pi-5", "pi-4", "pi-zero-2w", "android"))
    assert load_host("targets").name == "targets"


def test_the_targets_of_make():
    rules = "".join(path.read_text() for path in (REPOSITORY / "Makefile", *REPOSITORY.glob("edge/*/*.mk")))
    assert {"demo", "check", "test", "lint", "aarch64", "phone", "lint-js"} <= set(
        re.findall(r"^([\w-]+):", rules, re.M)
    )
