"""Two columns together."""

import numpy as np
import pytest
from django.urls import reverse

from analyses.tables import read_table
from uqweb.datasets.pairs import MOST_POINTS, pair_up
from uqweb.studies.models import Study

QUERY = '?x="a"&y="b"'


def paired(n):
    a, noise = np.random.default_rng(2).normal(size=(2, n))
    return b"a,b\n" + "".join(f"{30 + x:.3f},{50 + x + e:.3f}\n" for x, e in zip(a, noise, strict=True)).encode()


def test_tau_is_of_the_rows_with_two_plain_numbers():
    pairs = pair_up(read_table(b"a;b\n1;1\n2;3\n3;2\n4;4\n5;NA\n<1;7\n", "a.csv"), 0, 1)
    assert (pairs.n, pairs.incomplete, pairs.inexact) == (4, 1, 1)
    assert pairs.kendall == pytest.approx((5 - 1) / 6)


def test_many_rows_are_thinned_for_the_plot_only():
    pairs = pair_up(read_table(paired(5000), "a.csv"), 0, 1)
    assert (pairs.n, len(pairs.points.x)) == (5000, MOST_POINTS)
    assert pairs.kendall == pytest.approx(0.5, abs=0.03)  # 2 asin(1/√2) / π, within four standard errors


@pytest.mark.parametrize(
    ("content", "query", "words"),
    [
        (b"a,b\n1,5\n2,5\n3,5\n", QUERY, "Not defined"),
        (b"a,b\n1,\n,5\n3,\n,6\n", QUERY, "4 rows with a missing reading"),
        (b"a,b\n1,5\n2,6\n3,8\n", '?x="a"&y="a"', "two different columns"),
        (b"a,c\n1,5\n2,6\n3,8\n", QUERY, "has changed"),
    ],
)
def test_a_pair_without_a_tau_says_why(owner_client, add, content, query, words):
    text = owner_client.get(reverse("datasets:scatter", args=[add(content).pk]) + query).text
    assert words in text
    assert "Use both as inputs" not in text


def test_both_columns_become_dependent_inputs(owner_client, add):
    page = reverse("datasets:pair", args=[add(paired(20)).pk]) + QUERY
    assert "different names" in owner_client.post(page, {"name": "E", "second_name": "E"}).text

    owner_client.post(page, {"name": "E", "second_name": "f", "title": "Beam"})
    study = Study.objects.get()
    document = study.latest.document
    assert [(name, spec["column"]) for name, spec in document["inputs"].items()] == [("E", "a"), ("f", "b")]
    assert document["dependence"] == [{"inputs": ["E", "f"], "copula": "auto", "kendall": "data", "confidence": 0.95}]

    again = owner_client.post(page, {"name": "G", "second_name": "f", "study": study.pk})
    assert "already has an input named f" in again.context["form"].errors["second_name"][0]
