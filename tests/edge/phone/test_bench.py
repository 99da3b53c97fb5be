from edge.phone.bench import summarise


def test_a_step_that_is_slow_in_most_passes_is_the_slowest_and_a_lone_stall_is_shown_beside_it():
    passes = [[900, 80, 260, 70], [1000, 400, 270, 90], [950, 85, 200, 75]]
    assert summarise(passes) == {
        "Typical step": 85,
        "Slowest step": 260,
        "Slowest in any pass": 400,
        "Warm-up, once": 950,
    }
