import pytest

pytest.importorskip("torch")

from boards.errors import FecgError
from compress.compare import measure, tables
from compress.compare.plot import plot
from compress.verify import Holdout
from edge.models.extractor import Extraction
from edge.models.registry import load_model
from firmware_bridge.simulation import Scenario, Wearer


class Deaf:
    name, leads = "deaf", 1

    def extract(self, window):
        return Extraction(0 * window.residual[0] - 6, 0 * window.residual[0])


def test_the_comparison_tells_a_model_from_one_that_hears_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(measure, "WAVEFORM_RECORDINGS", 4)
    models = [load_model("roinet-lite"), Deaf()]
    wearer = Wearer(Scenario(duration_s=15, leads=2), seed=1)
    holdout = Holdout("one wearer", ((wearer, wearer.fetal_beats_s),))
    scores = [measure.score(model, holdout, [], None) for model in models]
    tables.write_rows(scores, tmp_path / "rows.json")
    assert list(tables.read_rows(tmp_path / "rows.json").values()) == scores
    good, deaf = rows = measure.timed(scores, models)
    assert min(*good.one_lead[:2], *good.all_leads[:2]) > 80
    assert good.pcc > 60
    assert (deaf.one_lead[1], deaf.all_leads[1], deaf.pcc) == (0, 0, 0)
    table = tables.accuracy_table(rows).splitlines()
    assert table[2].startswith(f"| `roinet-lite` | {good.one_lead[0]:.1f} ")
    assert "| 95.1, labour records |" in tables.cost_table(rows)
    assert len({line.count("|") for line in table}) == 1
    assert len(tables.compression_table(["roinet-lite", "deaf"]).splitlines()) == 4
    plot(rows, "simulation", tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_only_the_marked_part_of_a_page_is_replaced(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- t -->\nold\n<!-- end -->\nafter\n")
    tables.fill(page, "t", r"new \1")
    assert page.read_text() == "before\n<!-- t -->\n\nnew \\1\n\n<!-- end -->\nafter\n"
    with pytest.raises(FecgError, match="markers"):
        tables.fill(page, "other", "")
