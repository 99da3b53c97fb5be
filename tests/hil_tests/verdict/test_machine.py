import platform
from dataclasses import replace

from hil_tests.verdict.machine import this_machine
from tests.hil_tests.running import DESKTOP


def test_a_pi_is_named_and_qemu_is_seen_through(tmp_path):
    (tmp_path / "sys/firmware/devicetree/base").mkdir(parents=True)
    (tmp_path / "sys/firmware/devicetree/base/model").write_text("Raspberry Pi 4 Model B Rev 1.4\0")
    (tmp_path / "proc/thread-self").mkdir(parents=True)
    (tmp_path / "proc/cpuinfo").write_text("processor\t: 0\nCPU part\t: 0xd08\n\n" * 4)
    pi = this_machine(tmp_path)
    assert (pi.model, pi.cpu, pi.emulated) == ("Raspberry Pi 4 Model B Rev 1.4", "Cortex-A72", False)

    (tmp_path / "proc/thread-self/exe").symlink_to("qemu-aarch64-static")
    assert "emulated" in this_machine(tmp_path).name


def test_a_kernel_of_another_architecture_means_emulation(tmp_path, monkeypatch):
    (tmp_path / "proc/sys/kernel").mkdir(parents=True)
    (tmp_path / "proc/sys/kernel/arch").write_text("x86_64\n")
    for architecture, emulated in (("x86_64", False), ("aarch64", True)):
        monkeypatch.setattr(platform, "machine", lambda name=architecture: name)
        assert this_machine(tmp_path).emulated == emulated


def test_a_busy_machine_says_that_it_was_shared():
    assert "shared" not in str(DESKTOP) and "shared" in str(replace(DESKTOP, load=6.0))
