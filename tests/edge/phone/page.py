"""Using the app in a browser."""

import shutil
import subprocess

import pytest

from tests.edge.web.scripted import wait_until


def tap(part, name):
    part.get_by_role("button", name=name).first.tap()


def until(page, expression):
    """Playwright's own polling needs `eval`, which the app's content policy forbids."""
    return wait_until(lambda: page.evaluate(expression))


def saved(part, button, folder):
    """The file that a button in this part of the page saves."""
    with part.page.expect_download() as started:
        tap(part, button)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def report_text(page, folder):
    """Of the run in the viewer."""
    pdftotext = shutil.which("pdftotext") or pytest.skip("pdftotext is not installed")
    path = saved(page.locator("#viewer"), "Report", folder)
    return subprocess.check_output([pdftotext, "-layout", path, "-"], text=True)
