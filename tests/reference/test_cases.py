"""Studies with known answers. Each TOML file is a study with `[[expect]]` tables, or with `refused = [words]`.

An expectation has a `path` into the results and one of: `value` (with `rel` and `abs`), `min` and `max`, `equals`,
`mentions`. Its `source` says how the value was obtained.
"""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

import analyses
from analyses.context import tables_in

HERE = Path(__file__).parent
QUICK = {"edge", "files", "inputs"}


def case(path):
    marks = [] if path.parent.name in QUICK else [pytest.mark.slow]
    return pytest.param(path, id=f"{path.parent.name}/{path.stem}", marks=marks)


CASES = [case(path) for path in sorted(HERE.glob("*/*.toml"))]


def mentions(text, word):
    return re.search(rf"(?<![^\W_]){re.escape(word)}", text, re.IGNORECASE) is not None


def holds(got, expect):
    if "equals" in expect:
        return got == expect["equals"]
    if "mentions" in expect:
        return mentions(json.dumps(got, ensure_ascii=False), expect["mentions"])
    numbers = np.array(got, dtype=float)
    if "value" in expect:
        wanted = np.array(expect["value"], dtype=float)
        return numbers == pytest.approx(wanted, rel=expect.get("rel", 0), abs=expect.get("abs", 0))
    return numbers.size and np.all((expect.get("min", -np.inf) <= numbers) & (numbers <= expect.get("max", np.inf)))


def lookup(node, path):
    for step in path.split("."):
        node = node[int(step)] if isinstance(node, list) else node[step]
    return node


@pytest.mark.parametrize("path", CASES)
def test_case(path):
    study = tomllib.loads(path.read_text(encoding="utf-8"))
    expectations, words = study.pop("expect", []), study.pop("refused", None)
    context = analyses.Context(tables=tables_in(path.parent))
    if words:
        with pytest.raises((analyses.StudyError, analyses.AnalysisError)) as refusal:
            analyses.run(study, seed=1, context=context)
        assert [word for word in words if not mentions(str(refusal.value), word)] == []
        return

    results = analyses.run(study, seed=1, context=context)["analyses"]

    json.dumps(results, allow_nan=False)
    assert expectations
    assert [(e, got) for e in expectations if not holds(got := lookup(results, e["path"]), e)] == []
