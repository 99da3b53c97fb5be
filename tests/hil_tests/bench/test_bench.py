"""The command, on the real daemon. No test here holds a time to a limit: that is the benchmark's own job."""

import getpass
import json
import os
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from boards.errors import FecgError
from edge.models.registry import shipped_files
from hil_tests.bench.job import Job
from hil_tests.bench.remote import measure_over_ssh
from hil_tests.commands.bench import bench
from hil_tests.rig.signals import simulated
from tests.edge.daemon.rig import REPOSITORY, save_table, wait_until
from tests.hil_tests.running import hil_tests


def test_it_measures_the_daemon_and_fills_in_the_docs(tmp_path):
    (tmp_path / "generic.toml").write_text(
        "format_version = 1\n[budgets]\nmemory_mb = 4000\ntail_ratio = 5\n"
    )
    page = Path(shutil.copy(REPOSITORY / "docs/benchmarks.md", tmp_path))
    before = page.read_text()
    options = "--duration 16 --live 15 --backend onnx --host generic.toml --docs benchmarks.md"
    done = hil_tests("bench", *options.split(), cwd=tmp_path)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stdout + done.stderr
    assert "PASS: 4 passed, 0 failed, 2 skipped" in done.stdout

    out = tmp_path / "out/bench"
    assert {path.name for path in out.iterdir()} == {"bench.json", "bench.md", "bench.png", "bench.xml"}
    stored = json.loads((out / "bench.json").read_text())
    assert stored["passed"] and stored["machine"]["emulated"] is False and stored["machine"]["cpu"]
    one, four, eight, live = stored["trials"]
    assert len(one["model_sha256"]) == 64
    assert [trial["leads"] for trial in (one, four, eight, live)] == [1, 4, 8, 4] and not four["live"]
    assert list(four["stages_ms"]) == ["condition", "cancel", "network", "track", "judge"]
    assert sum(stage["mean"] for stage in four["stages_ms"].values()) == pytest.approx(
        four["step_ms"]["mean"]
    )
    assert (
        four["engine_ms"] >= 4 * four["step_ms"]["mean"] > 0 and 0 < four["network_ms"] < four["baseline_ms"]
    )
    assert four["f1"] > 97 and four["steps"] == 5
    assert live["live"]["delay_s"]["p50"] > 1.2  # the engine's look-ahead, on a machine of any speed
    assert live["live"]["daemon_ratio"] > 1 and four["analyze_hours"] > 0 and "daemon / engine" in done.stdout
    assert live["live"]["cpu_percent"] > 0 and live["memory_mb"] > 30 and live["startup_s"] > 0
    assert len(ElementTree.parse(out / "bench.xml").findall("testsuite/testcase")) == 6
    assert imread(out / "bench.png").std() > 0.05

    after = page.read_text()
    assert "Played: 16 s of simulation" in after and after.count("<!-- end -->") == before.count(
        "<!-- end -->"
    )
    for host, kept in (("generic", False), ("pi-4", True)):
        (row,) = (line for line in before.splitlines() if line.startswith(f"| `{host}` |"))
        assert (row in after) == kept and after.count(f"\n| `{host}` |") == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"duration": 5}, "--duration"),
        ({"duration": float("nan")}, "--duration"),
        ({"live": 5}, "--live"),
        ({"leads": "1"}, "describe a recording"),
        ({"backend": ["tvm"]}, "no back end"),
        ({"host": "pi-3"}, "no such host"),
        ({"recordings": [Path("absent.edf")]}, "absent.edf"),
        ({"duration": 15, "docs": Path("absent.md")}, "no such page"),
    ],
)
def test_bad_options_are_refused_before_anything_runs(options, cause, tmp_path):
    with pytest.raises(FecgError, match=cause):
        bench(out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def ssh_config(tmp_path_factory, program):
    """An sshd of our own on loopback, and a configuration that trusts it alone and calls it `target`."""
    folder = tmp_path_factory.mktemp("ssh")
    for key in ("host", "user"):
        subprocess.run(
            [program("ssh-keygen"), "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True
        )
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (folder / "known_hosts").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    (folder / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/user.pub\n"
        "AuthenticationMethods publickey\nPidFile none\nStrictModes no\n"
    )
    (folder / "config").write_text(
        f"HostName 127.0.0.1\nPort {port}\nUser {getpass.getuser()}\nIdentityFile {folder}/user\n"
        f"UserKnownHostsFile {folder}/known_hosts\nGlobalKnownHostsFile none\nStrictHostKeyChecking yes\n"
        "IdentitiesOnly yes\nIdentityAgent none\nBatchMode yes\n"
    )
    if os.geteuid() == 0:  # root's sshd needs the empty folder that its service would have made
        Path("/run/sshd").mkdir(0o755, exist_ok=True)
    log = folder / "log"
    log.touch()
    with subprocess.Popen([program("sshd"), "-D", "-f", folder / "sshd_config", "-E", log]) as server:
        try:
            wait_until(lambda: "Server listening" in log.read_text() or server.poll() is not None)
            assert server.poll() is None, log.read_text()
            yield folder / "config"
        finally:
            server.terminate()


def test_over_ssh_a_recording_and_a_model_go_there_and_the_verdict_comes_back(ssh_config, tmp_path):
    pytest.importorskip("ai_edge_litert")
    signal, there = simulated(16), tmp_path / "there"
    there.mkdir()
    save_table(tmp_path / "visit.csv", signal.samples[:, :1])
    np.savetxt(tmp_path / "visit.fqrs.txt", signal.reference_s)
    shutil.copy(shipped_files("roinet-edge")["litert"], tmp_path / "mine.tflite")
    (tmp_path / "strict.toml").write_text("format_version = 1\n[budgets]\nstep_p99_ms = 0\n")
    python = f"echo Welcome; cd {shlex.quote(str(there))}; "
    python += shlex.join(["env", f"PYTHONPATH={REPOSITORY}", sys.executable])

    options = "visit.csv --model mine.tflite --live 0 --host strict.toml --ssh target"
    done = hil_tests(
        "bench", *options.split(), "--ssh-config", ssh_config, "--ssh-python", python, cwd=tmp_path
    )
    assert done.returncode == 1 and "failed: mine.tflite, litert, 1 lead: step p99" in done.stderr, (
        done.stderr
    )
    (trial,) = json.loads((tmp_path / "out/bench/bench.json").read_text())["trials"]
    assert trial["f1"] > 50
    assert len(ElementTree.parse(tmp_path / "out/bench/bench.xml").findall("testsuite/testcase/failure")) == 1
    assert not list(there.iterdir())


def test_a_target_without_the_package_or_without_a_known_key_says_which(ssh_config, tmp_path):
    job = Job((simulated(15),), ("roinet-edge",), (), 0, None)
    with pytest.raises(FecgError, match="--ssh-python"):
        measure_over_ssh(job, "target", str(tmp_path / "no-python"), ssh_config)
    (tmp_path / "config").write_text(f"UserKnownHostsFile {tmp_path}/none\n{ssh_config.read_text()}")
    with pytest.raises(FecgError, match="could not connect"):
        measure_over_ssh(job, "target", sys.executable, tmp_path / "config")
