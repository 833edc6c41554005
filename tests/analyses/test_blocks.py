"""A large Monte Carlo count in blocks."""

import json

import pytest
from scipy.special import ndtr

import analyses
from analyses.numerics.minimise import Effort
from analyses.reliability import blocks
from analyses.reliability.spec import Reliability
from analyses.search.boxes import BoxSearch

NORMAL = {"kind": "random", "distribution": "normal", "mean": 0, "std": 1}


def question(samples):
    return {"kind": "reliability", "failure": "g <= 0", "method": "monte_carlo", "options": {"samples": samples}}


def counted(formula, samples, context=None, **inputs):
    study = {"inputs": {"x": NORMAL, **inputs}, "model": {"formula": formula}, "analyses": {"a": question(samples)}}
    return analyses.run(study, context=context)["analyses"]["a"]


@pytest.mark.parametrize(
    ("samples", "dimension", "count"), [(10**7, 1000, 0), (10**7 + 1, 1, 4), (10**9 - 1, 3, 11), (10**9, 1000, 64)]
)
def test_the_blocks_hold_every_draw_of_a_large_sample(samples, dimension, count):
    sizes = blocks.block_sizes(Reliability.model_validate(question(samples)), dimension)
    assert (len(sizes), sum(sizes)) == (count, samples if count else 0)


def test_independent_blocks_add_up_to_the_exact_probability():
    outcomes = []

    def watching(pieces, compute):
        found = [compute(piece) for piece in pieces]
        outcomes.extend(one["value"][-1] for one in found if len(pieces) > 1)
        return found

    result = counted("g = 2 - x", 12_000_000, analyses.Context(map=watching))

    _, hits, draws = zip(*outcomes, strict=True)
    assert (len(set(hits)), sum(draws), result["pf"][1]) == (4, 12_000_000, sum(hits) / 12_000_000)
    assert result["pf"][1] == pytest.approx(ndtr(-2), rel=0.007)
    runs = [step["model_runs"] for step in result["history"]]
    assert runs == sorted(set(runs))
    assert 12_000_000 < runs[-1] <= result["model_runs"]


def test_the_blocks_of_each_bound_count_at_its_own_unknowns(monkeypatch):
    monkeypatch.setattr(blocks, "LARGEST_WHOLE", 1000)
    result = counted("g = c - x", 400_000, c={"kind": "interval", "bounds": [1, 2]})
    assert result["pf"] == pytest.approx(ndtr([-2, -1]), rel=0.04)

    monkeypatch.setattr(blocks, "SLOW_BLOCK", 100_000)  # the same four blocks, now one bound at a time
    assert counted("g = c - x", 400_000, c={"kind": "interval", "bounds": [1, 2]}) == result


def test_a_block_searches_its_boxes_as_the_audit_taught(monkeypatch):
    def audit(search, *_):
        search.effort = Effort().times(2)
        search._hollows[1] = [{"c": 1.25}]
        return False

    def learn(search, lessons, real=BoxSearch.learn):
        real(search, json.loads(json.dumps(lessons)))
        taught.append((search.effort, search._hollows[1]))

    taught = []
    monkeypatch.setattr(blocks, "LARGEST_WHOLE", 1000)
    monkeypatch.setattr(BoxSearch, "audit", audit)
    monkeypatch.setattr(BoxSearch, "learn", learn)
    counted("g = 2 - x", 4000)
    assert taught == [(Effort().times(2), [{"c": 1.25}])] * 4
