"""The wording that every method's warnings share."""

from netqueue.decomposition.warnings import Inaccuracy, worded


def test_one_cause_gives_one_warning_that_names_a_few_stations():
    found = [Inaccuracy([name], "it rains", "parts rust", "Cover them.") for name in "abcade"]
    assert worded([*found, Inaccuracy([], "it snows")]) == (
        "At stations 'a', 'b', 'c' and 2 more, it rains, so parts rust. Cover them.",
    )


def test_a_warning_without_an_effect_names_the_cause_and_the_remedy():
    found = Inaccuracy(["a"], "it rains", remedy="Cover it.")
    assert worded([found]) == ("At station 'a', it rains. Cover it.",)
