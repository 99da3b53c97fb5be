"""The app as a study hands it to a wearer: built with the manual's study file, in Spanish, and offline."""

import re

import pytest
from playwright.sync_api import expect

from edge.phone.bench import serving
from edge.phone.build import PACKAGES, build
from edge.runs import open_run
from tests.edge.daemon.rig import REPOSITORY
from tests.edge.phone.page import fast_belt_in_range, saved, tap
from tests.edge.web.test_guide import assert_accessible, with_axe


def test_a_wearer_records_enough_and_shares_it(new_page, program, tmp_path):
    program("node")
    if not (PACKAGES / "pyodide").is_dir():
        pytest.skip("the npm packages are not installed (npm ci)")
    example = re.search(r"```toml\n(.*?)```", (REPOSITORY / "docs/wearer.md").read_text(), re.DOTALL)[1]
    (study := tmp_path / "study.toml").write_text(example.replace("minutes = 20", "minutes = 0.2"))
    build(tmp_path / "app", study)
    page = with_axe(new_page(locale="es-ES"))
    fast_belt_in_range(page, head_start_s=18)
    with serving(tmp_path / "app") as url:
        page.goto(url)
        expect(page.locator("#offline")).to_contain_text("ya funciona sin conexión")
    page.context.set_offline(True)
    page.reload()

    expect(page.locator("#study")).to_have_text("Home monitoring study")
    expect(page.locator("#reason")).to_have_text("Póngase el cinturón, enciéndalo y toque Conectar.")
    assert_accessible(page)
    tap(page, "Conectar")
    expect(page.locator("#step")).to_have_text("Ya se ha registrado el tiempo necesario")
    page.get_by_label("Código de participante").fill("P07")
    tap(page, "Guardar")
    expect(page.locator("#run-answer")).to_have_text("Guardado con este registro.")
    tap(page, "Terminar")
    run = open_run(saved(page.locator("#guide"), "Compartir el registro", tmp_path))
    assert (run.complete, run.participant.code) == (True, "P07") and run.duration_s > 12
