from edge.phone.bench import summarise


def test_a_step_that_is_slow_in_most_passes_is_the_slowest_and_a_lone_stall_is_shown_beside_it():
    passes = [[first] + [40] * 15 + [90] * 25 for first in (900, 1000, 950)]
    passes[0][30], passes[1][30], passes[2][5] = 260, 270, 400
    assert summarise(passes) == {
        "Typical step, searching": 90,
        "Typical step, following": 40,
        "Slowest step": 260,
        "Slowest in any pass": 400,
        "Warm-up, once": 950,
    }
