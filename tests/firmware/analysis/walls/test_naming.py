from support.plan_houses import naming_trial


def test_the_weakened_wall_of_twenty_random_houses_is_named_and_no_other():
    """In half of them it softens during the record; in half, between two earthquakes."""
    trials = [naming_trial(seed, during=seed % 4 < 2) for seed in range(20)]
    assert [in_intact for in_intact, _, _ in trials] == [[]] * 20
    assert sum(right for _, right, _ in trials) >= 19
