"""The machine that a result comes from. Run as a module, it prints its own."""

import os
import platform
import re
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from edge.daemon.doctor.host import PI_MODEL
from hil_tests.verdict.stored import to_json

PACKAGES = ("fecg-edge", "numpy", "onnxruntime", "ai-edge-litert", "tflite-runtime")
ARM_CORES = {"0xd03": "Cortex-A53", "0xd08": "Cortex-A72", "0xd0b": "Cortex-A76"}
SHARED_LOAD = 0.75  # of the cores, busy with something else


@dataclass(frozen=True)
class Machine:
    model: str
    """Such as "Raspberry Pi 4 Model B Rev 1.4"; empty if the machine does not say."""
    cpu: str
    architecture: str
    cores: int
    memory_gb: float
    system: str
    versions: dict[str, str]
    emulated: bool
    """Its instructions are translated by qemu, so its times mean nothing."""
    virtual: bool
    load: float | None
    """The load average over the minute before the measurement."""

    @property
    def shared(self) -> bool:
        return self.load is not None and self.load > SHARED_LOAD * self.cores

    @property
    def name(self) -> str:
        notes = {"emulated": self.emulated, "virtual": self.virtual, "shared": self.shared}
        return ", ".join([self.model or self.cpu, *(note for note, holds in notes.items() if holds)])

    def __str__(self) -> str:
        load = f", under a load of {self.load:.1f} from other work" if self.shared else ""
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        return (
            f"{self.name}: {self.cores} {self.architecture} cores, {self.memory_gb:.1f} GB{load}. {versions}."
        )


def this_machine(root: Path = Path("/")) -> Machine:
    cpuinfo = _text(root / "proc/cpuinfo")
    named = re.search(r"^model name\s*: (.+)", cpuinfo, re.MULTILINE)
    parts = dict.fromkeys(re.findall(r"^CPU part\s*: (\w+)", cpuinfo, re.MULTILINE))
    cores = " + ".join(ARM_CORES.get(part, f"ARM {part}") for part in parts)
    android = "ANDROID_ROOT" in os.environ or os.access(root / "system/build.prop", os.F_OK)
    versions = {"Python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    load = None
    with suppress(OSError, AttributeError):  # Android hides it
        load = os.getloadavg()[0]
    return Machine(
        model=_text(root / PI_MODEL) or ("Android" if android else ""),
        cpu=cores or (named[1] if named else platform.processor() or platform.machine()),
        architecture=platform.machine(),
        cores=os.cpu_count() or 1,
        memory_gb=os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9,
        system=f"{platform.system()} {platform.release()}",
        versions=versions,
        emulated=_is_emulated(root),
        virtual="hypervisor" in cpuinfo.split(),
        load=load,
    )


def _is_emulated(root: Path) -> bool:
    """qemu-user disguises /proc/self/exe and `uname`, but neither a thread's own view nor the kernel's."""
    with suppress(OSError):
        if (root / "proc/thread-self/exe").readlink().name.startswith("qemu"):
            return True
    kernel = _text(root / "proc/sys/kernel/arch")
    return bool(kernel) and kernel.startswith("x86") != platform.machine().startswith(("x86", "i686"))


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip("\0\n")
    except OSError:
        return ""


if __name__ == "__main__":
    print(to_json(this_machine()))
