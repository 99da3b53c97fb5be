import re
import socket
from pathlib import Path

import pytest
from typer.testing import CliRunner

from boards.errors import FecgError
from edge.cli.app import app
from edge.daemon import launch
from edge.daemon.settings import Settings, load_settings
from tests.edge.daemon.rig import REPOSITORY


def load(folder, text):
    (folder / "settings.toml").write_text(text)
    return load_settings(folder / "settings.toml")


def test_an_empty_file_is_private_and_sends_nothing(tmp_path):
    settings = load(tmp_path, "")
    assert settings == Settings()
    assert (settings.web.host, settings.mqtt) == ("127.0.0.1", None)
    assert not settings.lsl.enabled


def test_values_are_converted_and_paths_count_from_the_file(tmp_path):
    text = '[monitor]\nleads = [1, 3]\nrate_hz = 500\nout = "kept"\n[mqtt]\nhost = "b"\nca_file = "/ca.pem"'
    settings = load(tmp_path, text)
    assert (settings.monitor.leads, settings.monitor.rate_hz, settings.monitor.out) == (
        "1,3",
        500.0,
        tmp_path / "kept",
    )
    assert (settings.mqtt.tls, settings.mqtt.ca_file) == (True, Path("/ca.pem"))


def test_settings_without_a_topic_keep_the_one_named_after_the_host(tmp_path):
    assert load(tmp_path, '[mqtt]\nhost = "b"').mqtt.topic == f"fecg/{socket.gethostname()}"


def test_options_win_over_the_file(tmp_path):
    settings = load(tmp_path, '[monitor]\nboard = "cyton"\nleads = "1"')
    monitor = settings.overridden(monitor={"board": None, "leads": "2"}).monitor
    assert (monitor.board, monitor.leads) == ("cyton", "2")


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [("", [], False), ("", ["--twins"], True), ("[monitor]\ntwins = true", [], True)],
)
def test_twins_are_expected_if_the_file_or_the_flag_says_so(tmp_path, monkeypatch, text, flags, expected):
    given = []
    monkeypatch.setattr(launch, "run_session", lambda _open, settings, *_, **__: given.append(settings))
    load(tmp_path, text)
    CliRunner().invoke(app, ["monitor", "belt", "--settings", str(tmp_path / "settings.toml"), *flags])
    assert given[0].monitor.twins is expected


def test_a_study_file_is_read_before_the_board_is_opened(tmp_path):
    settings = load(tmp_path, '[web]\nstudy = "absent.toml"')
    with pytest.raises(FecgError, match=re.escape(str(tmp_path / "absent.toml"))):
        launch.run_session(pytest.fail, settings, None)


def test_secrets_stay_out_of_what_is_printed(tmp_path):
    text = '[web]\ntoken = "hush-hush-hush-hush"\n[mqtt]\nhost = "b"\nusername = "u"\npassword = "hush"'
    assert "hush" not in repr(load(tmp_path, text))


def test_the_example_in_the_manual_loads(tmp_path):
    example = re.search(r"```toml\n(.*?)```", (REPOSITORY / "docs/daemon.md").read_text(), re.DOTALL)[1]
    assert load(tmp_path, example).mqtt.topic == "fecg/bed-3"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("version = 2\n[future]", "version 2 is newer"),
        ("[monitor", "not valid TOML"),
        ('[monitor]\nsorce = "x"', r"\[monitor\] sorce is not a setting. Did you mean source"),
        ('source = "x"', "Known here: version, monitor, web, mqtt"),
        ("web = true", "must be a table"),
        ('[web]\nenabled = "false"', "true or false"),
        ("[web]\nport = true", "whole number"),
        ("[web]\nport = 70000", "0 to 65535"),
        ('[web]\ntoken = "1234"', "16 to 128"),
        ("[monitor]\nrate_hz = nan", "above zero"),
        ("[monitor]\nmax_disk_gb = 0", "above zero"),
        ("[monitor]\nidle_minutes = 0.1", "0, or 1 or more"),
        ('[lsl]\nname = "bed 3"', "letters, digits"),
        ("[mqtt]", "host must name"),
        ('[mqtt]\nhost = "b"\ntopic = "fecg/#"', "without"),
        ('[mqtt]\nhost = "b"\npassword = "p"', "needs a username"),
        ('[mqtt]\nhost = "b"\ntls = false\nca_file = "ca.pem"', "need tls"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, complaint):
    with pytest.raises(FecgError, match=rf"settings\.toml: .*{complaint}"):
        load(tmp_path, text)
