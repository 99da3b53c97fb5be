"""Compiles what the app imports as it starts, which would otherwise be most of its start-up time.

Bytecode suits only the Python that made it, so the build runs this under Pyodide.
"""

import importlib
import importlib.util
import io
import marshal
import sys
import zipfile

# numpy loads its own two on first use.
STARTED = ("edge.phone.worker.monitor", "edge.phone.worker.stored", "numpy.fft", "numpy.ma")
HEADER = importlib.util.MAGIC_NUMBER + bytes(12)  # without a source file, nothing else in it is checked


def compiled() -> bytes:
    """A zip file with each module's bytecode, under the name of its source."""
    sys.dont_write_bytecode = False  # so that `get_code` need not compile our own modules again
    for name in STARTED:
        importlib.import_module(name)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, module in list(sys.modules.items()):
            spec = getattr(module, "__spec__", None)
            if spec and spec.name == name and str(spec.origin).endswith(".py"):
                source = name.replace(".", "/") + ("/__init__.py" if hasattr(module, "__path__") else ".py")
                archive.writestr(source, HEADER + marshal.dumps(spec.loader.get_code(name)))
    return content.getvalue()
