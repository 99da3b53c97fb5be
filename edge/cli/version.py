"""Which release this is."""


def version_line() -> str:
    from importlib import metadata

    try:
        return f"fecg-edge {metadata.version('fecg-edge')}"
    except metadata.PackageNotFoundError:
        return "fecg-edge, run from a checkout"
