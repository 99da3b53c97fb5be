"""How a measurement ends: on the terminal, in three files, and in the exit status."""

import json
import os
import sys
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import typer

from boards.errors import FecgError
from hil_tests.verdict.check import Check
from hil_tests.verdict.machine import Machine
from hil_tests.verdict.stored import to_json


def prepare(out: Path, docs: Path | None) -> None:
    """Finds out now, not after the measurement, if its results cannot be kept."""
    if docs and not (docs.is_file() and os.access(docs, os.W_OK)):
        raise FecgError(f"{docs}: no such page to fill in. In a checkout it is docs/benchmarks.md.")
    out.mkdir(parents=True, exist_ok=True)
    if not os.access(out, os.W_OK):
        raise FecgError(f"{out}: cannot save results here. Name another folder with --out.")


def save(result: Any, checks: Sequence[Check], text: str, out: Path, **more: object) -> None:
    """`result` is a dataclass with a `machine`. Its class names the files."""
    name = type(result).__name__.lower()
    stored = to_json(
        result,
        **more,
        date=datetime.now(UTC).isoformat(timespec="seconds"),
        passed=not _failed(checks),
        checks=[asdict(check) | {"outcome": check.outcome.lower()} for check in checks],
    )
    (out / f"{name}.json").write_text(json.dumps(json.loads(stored), indent=2) + "\n")
    (out / f"{name}.md").write_text(f"{text}\n", encoding="utf-8")
    _junit(name, result.machine, checks).write(out / f"{name}.xml", "utf-8", xml_declaration=True)
    print(f"{text}\n")


def conclude(checks: Sequence[Check], out: Path) -> None:
    failed = _failed(checks)
    passed = sum(check.outcome == "pass" for check in checks)
    counts = f"{passed} passed, {len(failed)} failed, {len(checks) - passed - len(failed)} skipped"
    print(f"{'FAIL' if failed else 'PASS'}: {counts}. The results are in {out}.", flush=True)
    for check in failed:
        print(f"failed: {check}", file=sys.stderr)
    if failed:
        raise typer.Exit(1)


def _failed(checks: Sequence[Check]) -> list[Check]:
    return [check for check in checks if check.outcome == "FAIL"]


def _junit(name: str, machine: Machine, checks: Sequence[Check]) -> ElementTree.ElementTree:
    outcomes = [check.outcome for check in checks]
    counts = {"tests": len(checks), "failures": outcomes.count("FAIL"), "skipped": outcomes.count("skipped")}
    suites = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(suites, "testsuite", {k: str(n) for k, n in counts.items()}, name=name)
    properties = ElementTree.SubElement(suite, "properties")
    for key, value in {"machine": str(machine), "emulated": str(machine.emulated).lower()}.items():
        ElementTree.SubElement(properties, "property", name=key, value=value)
    for check in checks:
        case = ElementTree.SubElement(suite, "testcase", classname=check.subject, name=check.name)
        if check.outcome != "pass":
            ElementTree.SubElement(
                case, "failure" if check.outcome == "FAIL" else "skipped", message=str(check)
            )
    ElementTree.indent(suites)
    return ElementTree.ElementTree(suites)
