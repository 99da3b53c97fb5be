import re

import pytest

from boards.errors import FecgError
from boards.profile import load_profile, readable_profiles, user_folder

HEAD = 'format_version = 1\ndescription = "Mine"\n'
SERIAL = "\n[serial]\nbaud = 9600"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    user_folder().mkdir(parents=True)
    return user_folder()


def test_the_built_in_profiles_are_sound():
    profiles, errors = readable_profiles()
    assert [profile.name for profile in profiles] == ["fecg", "cyton", "lines", "movesense"]
    assert errors == []


def test_a_user_adds_or_replaces_a_board_with_one_file(folder):
    (folder / "belt.toml").write_text(HEAD + 'protocol = "lines"\nrate_hz = 500\nrails = [0, 1023]' + SERIAL)
    (folder / "cyton.toml").write_text(HEAD + 'protocol = "cyton"\ngain = 4' + SERIAL)
    belt = load_profile("belt")
    assert (belt.rate_hz, belt.rails, belt.serial.baud) == (500, (0, 1023), 9600)
    assert load_profile(folder / "belt.toml") == belt
    assert load_profile("cyton").gain == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must say format_version = 1"),
        ("format_version = 2\nnovelty = 1", "version 2 needs a newer fecg-edge"),
        ("not toml", "bad board profile"),
        (HEAD, "protocol is missing"),
        (HEAD + 'protocol = ["polar"]', "protocol must be one of"),
        (HEAD + 'protocol = "lines"', "needs a [serial] or a [ble] table"),
        (HEAD + 'protocol = "lines"\nrate = 500' + SERIAL, "rate is not a key here"),
        (HEAD + 'protocol = "lines"\nrate_hz = nan' + SERIAL, "rate_hz must be a number above zero"),
        (HEAD + 'protocol = "lines"\nrails = [9, 1]' + SERIAL, "rails must be [lowest, highest]"),
        (HEAD + 'protocol = "lines"\nlabels = ["a", "a"]' + SERIAL, "different names"),
        (HEAD + 'protocol = "fecg"\ngain = 12' + SERIAL, "gain is not a key here"),
        (
            HEAD + 'protocol = "cyton"\ngain = 5' + SERIAL,
            "gain must be one of [1, 2, 4, 6, 8, 12, 24], not 5",
        ),
        (HEAD + 'protocol = "fecg"\n[serial]\nbaud = "fast"', "serial.baud must be a whole number"),
        (HEAD + 'protocol = "fecg"\n[ble]\nservice = "180d"', "ble.service must be a 128-bit UUID"),
    ],
)
def test_a_bad_profile_is_named_with_its_fault_and_spoils_no_other(folder, text, message):
    (folder / "bad.toml").write_text(text)
    with pytest.raises(FecgError, match=rf"bad\.toml: .*{re.escape(message)}"):
        load_profile("bad")
    profiles, errors = readable_profiles()
    assert (len(profiles), len(errors)) == (4, 1)


def test_a_profile_that_is_not_there(folder):
    with pytest.raises(FecgError, match="cannot read this board profile: No such file"):
        load_profile(folder / "absent.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_as_windows_saves_it(folder, encoding):
    (folder / "BELT.TOML").write_text(HEAD + 'protocol = "lines"' + SERIAL, encoding, newline="\r\n")
    assert load_profile("BELT").serial.baud == load_profile(folder / "BELT.TOML").serial.baud == 9600
