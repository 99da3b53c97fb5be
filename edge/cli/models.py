"""`fecg models`."""

from typing import Any

from boards.errors import FecgError


def models() -> None:
    """List the installed models, with their figures."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from edge.models.backends import BACKENDS
    from edge.models.manifest import read_model
    from edge.models.registry import DEFAULT_MODEL, METHODS, model_names, shipped_files

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("model", "back ends"):
        table.add_column(heading, no_wrap=True)
    for heading in ("leads", "kB", "ms"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("what it is")
    faults = []
    for name in model_names():
        if name in METHODS:
            table.add_row(name, "none needed", *"---", METHODS[name].description)
            continue
        files = shipped_files(name)
        try:
            (manifest, content), *_ = [read_model(path) for path in files.values()]
        except FecgError as error:
            faults.append(str(error))
            continue
        table.add_row(
            name,
            ", ".join(backend for backend in files if BACKENDS[backend].installed) or "not installed",
            "any" if manifest.leads == 1 else str(manifest.leads),
            f"{len(content) / 1000:.0f}",
            _figure(manifest.figures.get("int8_ms"), ".2f"),
            manifest.description,
        )
    Console().print(table)
    print(f"The default is {DEFAULT_MODEL}; choose another with --model.")
    print("ms: the int8 network's time for 4 s, on the x86-64 machine that made it.")
    print("How well each finds the fetus is in docs/models.md.")
    if faults:
        raise FecgError("\n".join(faults))


def _figure(value: Any, style: str) -> str:
    return "-" if value is None else format(value, style)
