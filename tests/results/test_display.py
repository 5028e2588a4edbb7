import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from netqueue.results.tables import Table, figure
from tests.model.networks import AWKWARD_NAMES, awkward, plant, shop
from tests.results.made_up import result_for


def test_names_appear_as_typed():
    result = result_for(awkward())
    page = ElementTree.fromstring(result._repr_html_())
    assert ["".join(row[0].itertext()) for row in page.iter("tr")][1:] == list(AWKWARD_NAMES)
    assert all(f"\n{name} " in str(result) for name in AWKWARD_NAMES)


def test_the_text_has_the_totals_classes_and_warnings():
    text = str(replace(result_for(shop()), warnings=("Mind the load.",)))
    for words in (
        "WIP           4.0 ± 25%",
        "paint (70.0% busy)",
        "3 iterations",
        "rush",
        "Mind the",
    ):
        assert words in text


def test_a_simulation_shows_its_intervals_everywhere():
    plain = result_for(shop())
    result = replace(plain, half_widths=replace(plain, wip=0.0123), precision=0.003, jobs=12000)
    assert "4.000 ± 0.012" in str(result) and "12,000 jobs" in str(result)
    assert result.to_dict()["half_widths"]["wip"] == 0.0123
    assert "wip_half_width" in result.to_frame()
    assert "confidence" not in str(plain)


def test_the_dict_and_the_frame_use_the_attributes_names():
    result = result_for(plant())
    plain = json.loads(json.dumps(result.to_dict()))
    assert plain["stations"]["join"]["buffers"]["cast"]["distribution"] == [0.5, 0.25, 0.25]
    assert plain.pop("format") == 1
    assert all(hasattr(result, key) and not key.startswith("_") for key in plain)
    frame = result.to_frame()
    assert frame.loc["cast", "busy"] == 0.7
    assert frame["wip"].sum() == frame.attrs["wip"] == 10


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (2, "2.000"), (12345.6, "12,346"), (1.5e-7, "1.500e-07")]
)
def test_figures_keep_four_digits_at_any_scale(value, text):
    assert figure(value) == text


def test_wide_letters_keep_the_columns_straight():
    assert Table(["name", "n"], [["旋盤", "1"]]).text().splitlines() == [
        "name  n",
        "----  -",
        "旋盤  1",
    ]
