import pytest

from boards.errors import FecgError
from boards.host import host_names, load_host, recognise_host


def test_every_host_budgets_all_that_a_monitor_spends():
    assert host_names() == ["android", "generic", "pi-4", "pi-5", "pi-zero-2w", "targets"]
    for budgets in (load_host(name).budgets for name in host_names()):
        assert budgets.missed_deadlines == 0 and budgets.step_p99_ms < 1000
        assert budgets.delay_s and budgets.cpu_percent and budgets.memory_mb and budgets.startup_s


def test_only_one_host_holds_the_projects_targets():
    b = load_host("targets").budgets
    assert b.network_ratio <= 1 / 30 and not load_host("targets").models
    assert (b.one_lead_ratio, b.leads_ratio, b.tail_ratio, b.daemon_ratio, b.memory_mb) == (
        0.8,
        1.3,
        5,
        2,
        100,
    )
    for name in set(host_names()) - {"targets"}:
        assert not [key for key, limit in vars(load_host(name).budgets).items() if "ratio" in key and limit]


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("Raspberry Pi 5 Model B Rev 1.0", "pi-5"),
        ("Raspberry Pi 4 Model B Rev 1.4", "pi-4"),
        ("Raspberry Pi Zero 2 W Rev 1.0", "pi-zero-2w"),
        ("Raspberry Pi Zero W Rev 1.1", "generic"),
        ("Android", "android"),
        ("", "generic"),
    ],
)
def test_a_host_is_recognised_by_its_model(model, name):
    assert recognise_host(model).name == name


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[budgets]\nmemory_mb = 1", "format_version"),
        ("format_version = 2", "newer"),
        ("format_version = 1", "budgets"),
        ("format_version = 1\n[budgets]\nmemory = 1", "memory is not a key"),
        ("format_version = 1\nmodel = 'x'\n[budgets]\nmemory_mb = 1", "model is not a key"),
        ("format_version = 1\nmodels = 'x'\n[budgets]\nmemory_mb = 1", "a list"),
        ("format_version = 1\n[budgets]\nmemory_mb = nan", "memory_mb must be a number"),
        ("format_version = 1\n[budgets]\nmemory_mb = '1'", "memory_mb must be a number"),
        ("format_version =", "bad host profile"),
    ],
)
def test_a_bad_profile_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(FecgError, match=f"mine.toml.*{cause}"):
        load_host(str(tmp_path / "mine.toml"))


def test_an_unknown_host_lists_the_known():
    with pytest.raises(FecgError, match="pi-zero-2w"):
        load_host("pi-3")
