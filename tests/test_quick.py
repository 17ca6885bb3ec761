from tests.quick import too_slow

COSTS = {"a::one": [9], "a::two": [5], "b::many": [1] * 6, "b::cheap": [0.1], "b::dear": [2, 4]}


def test_the_dearest_cases_are_left_out_until_the_rest_fit():
    assert too_slow(COSTS, 30) == []
    assert too_slow(COSTS, 20) == ["a::one"]
    assert too_slow(COSTS, 12) == ["a::one", "b::dear"]


def test_every_file_keeps_a_test():
    assert COSTS.keys() - too_slow(COSTS, 0) == {"a::two", "b::cheap"}
