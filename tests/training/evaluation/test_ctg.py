import pytest

from training.evaluation.ctg import against_experts, count_hits


def test_a_hit_overlaps_by_more_than_five_seconds_and_is_used_once():
    assert count_hits([(0, 20)], [(15, 40)]) == 0
    assert count_hits([(0, 100)], [(10, 30), (50, 70)]) == 1
    assert count_hits([(10, 30), (50, 70), (200, 230)], [(0, 100), (220, 260)]) == 2


def test_the_episodes_agree_with_the_experts(data):
    folder = data / "test" / "fhrma"
    if not folder.is_dir():
        pytest.skip("test/fhrma is not here")
    table = against_experts(folder)
    assert len(table.rows) > 30
    assert [str(figure) for figure in table.figures if not figure.met] == []
