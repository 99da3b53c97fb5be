"""A network from a user's own Python file. The recipe keeps its text, so a checkpoint stands alone."""

import hashlib
import linecache
import sys
import tokenize
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType

from boards.errors import FecgError


@dataclass(frozen=True)
class OwnCode:
    name: str
    """Of the file."""
    text: str
    trusted: bool = field(default=False, compare=False)
    """Whether the user has asked for it to run. This is never stored."""

    @classmethod
    def read(cls, path: Path) -> "OwnCode":
        """A file that the user's own recipe names is trusted, as a script that she starts is."""
        try:
            with tokenize.open(path) as file:
                return cls(path.name, file.read(), trusted=True)
        except OSError as error:
            raise FecgError(f"{path}: cannot read the recipe's network: {error.strerror}") from error
        except (SyntaxError, UnicodeDecodeError) as error:
            raise FecgError(f"{path}: not Python text: {error}") from error

    @property
    def _module_name(self) -> str:
        return f"fecg_network_{hashlib.sha256(self.text.encode()).hexdigest()[:16]}"

    def module(self) -> ModuleType:
        """Run it, once in a process."""
        if not self.trusted:
            raise FecgError(
                f"this checkpoint's network is Python code, {self.name!r}, which could do anything. "
                "Read it with `python -m training source CHECKPOINT`. To run it, add --trust-code"
            )
        name = self._module_name
        if name not in sys.modules:
            # Registered as an imported file is, for dataclasses, tracebacks and torch's exporters.
            linecache.cache[name] = len(self.text), None, self.text.splitlines(keepends=True), name
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = name
            try:
                with self.blamed():
                    exec(compile(self.text, name, "exec"), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """An exception that passes through this code becomes an error that names its line."""
        try:
            yield
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self._module_name]
            reason = str(error)
            if isinstance(error, SyntaxError) and error.filename == self._module_name:
                lines, reason = [error.lineno], error.msg
            if not lines:
                raise
            raise FecgError(f"{self.name}, line {lines[-1]}: {type(error).__name__}: {reason}") from error
