import numpy as np
import pytest

torch = pytest.importorskip("torch")

from tests.training.tiny import invoke  # noqa: E402
from training.__main__ import app  # noqa: E402
from training.data.labour import GROUPS, labour_paths  # noqa: E402
from training.feeds.labour import SEGMENT, load_labour_record  # noqa: E402
from training.papers import cunet, roinet  # noqa: E402
from training.trainer.checkpoint import CHECKPOINT, load_checkpoint  # noqa: E402
from training.trainer.recipe import RECIPES  # noqa: E402


@pytest.mark.parametrize("snr_db", [(-25, -20), (-5, 0)])
def test_the_dry_electrode_windows_lie_in_their_bin(snr_db):
    batch = cunet.dry_windows(snr_db, 12)
    found_db = 10 * np.log10(batch.fetal.var(axis=-1) / (batch.lead - batch.fetal).var(axis=-1))
    # The bin is set before the engine's filter, which takes more from the mother and the noise.
    assert snr_db[0] < np.median(found_db) < snr_db[1] + 2


def test_the_true_waveform_scores_perfectly_and_the_raw_lead_does_not():
    batches = [cunet.dry_windows(snr_db, 4) for snr_db in cunet.BINS_DB]
    truths = iter([fetal[0] for batch in batches for fetal in batch.fetal])
    for score in cunet.by_snr(lambda window: next(truths), windows=4):
        assert (score.pcc, score.prd, score.f1) == pytest.approx((100, 0, 100), abs=1e-3)
    worst = next(cunet.by_snr(lambda window: window.lead[0], windows=4))
    assert worst.pcc < 20
    assert worst.f1 < 50


def test_a_network_that_gives_the_true_mask_scores_perfectly_on_a_labour_record(data):
    record = load_labour_record(labour_paths(data)["r10"], 3)
    batch = record.segments(np.arange(0, len(record.scalp) - SEGMENT + 1, SEGMENT))
    logits = torch.from_numpy(batch.mask).logit(1e-6)
    beats, _ = roinet.score(lambda inputs: torch.cat([logits, logits], 1), record)
    assert beats.f1 > 99.8
    assert not record.labelled.all()
    assert record.labelled[record.labelled_starts()[:, None] + [0, SEGMENT - 1]].all()


def test_each_group_is_scored_by_a_network_that_never_saw_it(data, tmp_path, monkeypatch):
    names = [group[0] for group in GROUPS[:2]]
    monkeypatch.setattr(
        "training.feeds.labour.labour_paths", lambda _: {n: labour_paths(data)[n] for n in names}
    )
    recipe = tmp_path / "narrow.toml"
    recipe.write_text((RECIPES / "paper/roinet-3il.toml").read_text().replace("64, 128, 256", "4, 4, 4"))
    table = invoke(app, "reproduce", recipe, "--steps", 2, "--out", tmp_path)
    assert all(f"| {name} |" in table for name in (*names, "mean"))
    for number, (unseen, seen) in enumerate((names, names[::-1]), 1):
        (trained_on,) = load_checkpoint(tmp_path / f"roinet-3il/without-{number}" / CHECKPOINT).trained_on
        assert seen in trained_on
        assert unseen not in trained_on
