import tomllib
from copy import deepcopy
from pathlib import Path

import pytest

from frontend.summaries.difference import differences, from_outline, outline
from tests.studies import TIE_ROD, edited

EVERY_KEY = tomllib.loads((Path(__file__).parents[1] / "uqweb/studies/every_key.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("inputs.load.std", 35, "Input load, standard deviation: was 30, now 35"),
        ("inputs.load.unit", None, "Input load, unit: removed (was MPa)"),
        ("inputs.d", {"kind": "interval", "bounds": [1, 2], "unit": "m"}, "Input d: added (Interval: 1 to 2, in m)"),
        ("inputs.fy.read", {"decimal": ","}, "Input fy, file’s decimal mark: added (“,”)"),
        ("model.formula", "area = 2\nmargin = fy * area - load\n", "Formula, line of area: was area = 1, now area = 2"),
        ("model.columns", {"log_mean": "Load"}, "Model, column of log_mean: added (column “Load”)"),
        ("model.surrogate", "beam_2", "Model, stored surrogate: added (beam_2)"),
        ("model.filter", [{"column": "ok", "min": 1}], "Model, filter: added (rows where column “ok” is at least 1)"),
        ("analyses.safety.effects_at", {"std": [1, 2]}, "Question safety, effects at std: added (1, 2)"),
        ("analyses.safety.method", "pce", "Question safety, method: added (polynomial chaos)"),
        ("analyses.safety.target_beta", 4.2, "Question safety, target β: was 3.8, now 4.2"),
        ("analyses.strength.quantiles", [0.05, 0.5], "Question strength, quantiles: added (0.05, 0.5)"),
        ("analyses.strength", None, "Question strength: removed (was describe, input fy, seed 7)"),
        ("inputs", dict(reversed(TIE_ROD["inputs"].items())), "Inputs, order: was fy, load, now load, fy"),
    ],
)
def test_a_change_in_words(key, value, said):
    assert [str(change) for change in differences(TIE_ROD, edited({key: value}))] == [said]


def test_of_a_long_list_only_the_changed_readings_are_named():
    old, new = ({"inputs": {"x": {"kind": "data", "values": [*range(20), last]}}} for last in (20, 99))
    assert list(map(str, differences(old, new))) == ["Input x, readings at position 21: was 20, now 99"]


def test_no_key_goes_unmentioned_or_shows_as_code():
    for section in ("inputs", "analyses"):
        for name, table in EVERY_KEY[section].items():
            for key in set(table) - {"kind"}:
                without = deepcopy(EVERY_KEY)
                del without[section][name][key]
                changes = differences(without, EVERY_KEY)
                assert {change.path[:3] for change in changes} == {(section, name, key)}
                assert not any("{" in change.after for change in changes)
    assert not any("{" in str(change) for change in differences({}, EVERY_KEY))


def test_an_outline_loses_nothing():
    formula = {"formula": EVERY_KEY["model"]["formula"].rstrip()}
    assert from_outline(outline(EVERY_KEY)) == EVERY_KEY | {"model": EVERY_KEY["model"] | formula}
