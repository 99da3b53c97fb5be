"""The whole path as a user meets it: `fecg demo` in a process of its own, and a browser on its link."""

import signal
import subprocess
import sys

from playwright.sync_api import expect

from edge.runs import open_run


def test_the_demo_shows_a_rate_that_goes_when_the_daemon_freezes_or_stops(new_page, tmp_path):
    command = [
        sys.executable,
        "-u",
        "-m",
        "edge.cli",
        "demo",
        "--port",
        "0",
        "--speed",
        "4",
        "--out",
        tmp_path,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as daemon:
        try:
            page = new_page()
            page.goto(next(line for line in daemon.stdout if line.startswith("Live page:")).split()[-1])
            expect(page.locator("#fetal")).to_contain_text("1")
            expect(page.locator("#contact li")).to_have_count(4)
            expect(page.locator("#origin")).to_contain_text("DEMO")
            with page.expect_response("**/api/movement"):
                page.get_by_role("button", name="Mark a movement").tap()
            page.get_by_label("Participant code").fill("P07")
            page.get_by_role("button", name="Save").tap()
            expect(page.locator("#run-answer")).to_have_text("Saved with this run.")

            daemon.send_signal(signal.SIGSTOP)
            expect(page.locator("#reason")).to_contain_text("No connection to the monitor")
            expect(page.locator("#fetal")).to_have_text("no rate")
            daemon.send_signal(signal.SIGCONT)
            expect(page.locator("#fetal")).to_contain_text("1")

            daemon.terminate()
            expect(page.locator("#reason")).to_have_text("Monitoring has stopped.")
            assert daemon.wait() == 0
        finally:
            daemon.kill()
    (run,) = tmp_path.iterdir()
    assert ",movement," in (run / "events.csv").read_text()
    assert (open_run(run).participant.code, open_run(run).origin) == ("P07", "demo")
