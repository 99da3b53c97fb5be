"""What the app gives the viewer, against what the server gives it for the same zip."""

import numpy as np
import pytest

from edge.results import RATE_HZ, Results, Trace
from edge.runs import open_run
from edge.web.viewer.view import View
from firmware_bridge.blocks import Block
from tests.edge.phone.port import PortError
from tests.edge.phone.stored import Stored, assert_alike, piece, store
from tests.edge.web.saved import WEARER, save_minute


@pytest.fixture(scope="module")
def both(port, tmp_path_factory):
    """A minute, saved a second at a time."""
    folder = tmp_path_factory.mktemp("viewer")
    run, samples = open_run(save_minute(folder / "minute")), WEARER.render().samples
    tables = {"beats": run.beats(), "rates": run.rates(), "uterine": run.uterine()}
    tables = {name: list(rows) for name, rows in (tables | {"lead_figures": run.lead_figures()}).items()}
    trace, pieces = run.trace(), []
    for second in range(60):
        rows = {name: [row for row in rows if int(row.time_s) == second] for name, rows in tables.items()}
        span = slice(second * RATE_HZ, (second + 1) * RATE_HZ)
        traces = (Trace(span.start, trace.abdominal[span], trace.fetal[span], trace.heard[span]),)
        pieces.append(piece(Results(traces=traces, **rows), blocks=[Block(span.start, samples[span])]))
    info = {"rate_hz": RATE_HZ, "labels": ["ch1", "ch2"], "unit": "uV"}
    stored = store(port, pieces, info, origin="demo", participant=("P07", 38))
    return stored, View(stored.downloaded(folder), outside=False)


def test_the_overview_and_the_strip_are_the_servers_and_read_no_signal(both):
    stored, view = both
    stored.port.ask("request", request="overview", inputs=[store(stored.port, []).name])  # so none is kept
    ours, theirs = stored.ask("overview"), view.overview()
    del theirs["events"]  # the app keeps no events for the rhythm, and the viewer draws none
    assert_alike({key: ours[key] for key in theirs}, theirs, 1e-9)
    assert ours["signals_read"] == 0
    for span, columns in (((0, 60), 25), ((17.3, 52.1), 400)):
        assert_alike(
            stored.ask("strip", span, columns), view.strip(*span, columns) | {"signals_read": 0}, 0.051
        )


@pytest.mark.parametrize(("span", "columns"), [((0, 2), 1000), ((18.5, 21.5), 300), ((58, 60), 1000)])
def test_the_signals_are_the_servers_and_only_their_seconds_are_read(both, span, columns):
    stored, view = both
    ours, theirs = stored.ask("signals", span, columns), view.signals(*span, columns)
    assert ours.pop("signals_read") <= 20
    for lead, expected in zip(ours["leads"], theirs["leads"], strict=True):
        spectra = lead.pop("spectrum"), expected.pop("spectrum")
        hz = [one["step_hz"] * (1 + np.arange(len(one["values"]))) for one in spectra]
        ratios = np.interp(hz[1], hz[0], spectra[0]["values"]) / spectra[1]["values"]
        assert np.median(ratios) == pytest.approx(1, abs=0.03)
        assert ratios[hz[1] == 50] == pytest.approx(1, abs=0.3)
    assert_alike(ours, theirs, 0.3)


def test_a_run_that_is_gone_is_said_to_be(port):
    with pytest.raises(PortError, match="no such run on this phone"):
        Stored(port, "gone").ask("overview")
