import re
import subprocess
import sys
from datetime import UTC, datetime

from django.template.loader import render_to_string

from frontend.report import Provenance, render_report, result_context

DOCUMENT = {
    "title": "Tie rod",
    "inputs": {
        "fy": {
            "kind": "data",
            "dataset": "coupons.csv",
            "column": "fy",
            "inference": "empirical",
            "checksum": "9f" * 32,
        },
        "load": {"kind": "evidence", "intervals": [[n, n + 1.5] for n in range(6)], "unit": "kN"},
    },
    "dependence": [{"inputs": ["fy", "load"], "copula": "frank", "kendall": 0.3}],
    "model": {"formula": "g = fy - load"},
    "analyses": {"safety": {"kind": "reliability", "failure": "g <= 0", "options": {"samples": 5000}}},
}


def page(result, document=DOCUMENT, **provenance):
    context = result_context(result.model_dump(mode="json"), document, Provenance(**provenance))
    return render_to_string("results/result.html", context)


def test_the_body_runs_from_the_answer_to_what_went_in(reliability):
    when = datetime(2026, 3, 4, 5, 6, tzinfo=UTC)
    html = page(reliability(seed=987654, version="1.2"), analysis="safety", author="owner", when=when)
    order = ["lies between", "data-chart", "The numbers", "How far to trust this", "What went in"]
    order += ["5 to 6.5", "Frank copula", "g = fy - load", "9f" * 32, "samples 5000", "987654", "uqweb 1.2"]
    places = [html.index(words) for words in [*order, "owner", "2026-03-04 05:06 UTC"]]
    assert places == sorted(places)


def test_users_text_stays_text(reliability):
    typed = '"></script><i>'
    document = {"title": typed, "inputs": {typed: {"kind": "constant", "value": 1, "unit": typed}}}
    result = reliability(margin=typed, unit=typed, failure=typed, reference_period=typed, warnings=[typed])
    assert "</script><i>" not in page(result, document, author=typed)
    assert "</script><i>" not in render_report({typed: result.model_dump(mode="json")}, document)


def test_the_report_refers_to_no_other_file(reliability, propagation, described):
    results = {build().kind: build().model_dump(mode="json") for build in (reliability, propagation, described)}
    markup = re.sub(r"<script.*?</script>", "", render_report(results, DOCUMENT), flags=re.DOTALL)
    assert markup.count("<article") == 3
    assert set(re.findall(r'(?:src=|href=|url\()"(.{5})', markup)) == {"data:"}


def test_the_report_needs_no_django_settings(reliability, monkeypatch):
    monkeypatch.delenv("DJANGO_SETTINGS_MODULE", raising=False)
    script = "import json, sys, frontend.report as r; print(r.render_report({'a': json.load(sys.stdin)}, {})[:15])"
    result = reliability(warnings=["Doubtful."], target_beta=3.8, verdict="undecided").model_dump_json()
    done = subprocess.run([sys.executable, "-c", script], input=result, capture_output=True, text=True, check=False)
    assert done.stdout.strip() == "<!doctype html>", done.stderr


def test_a_study_that_pins_no_checksum_shows_the_one_that_was_read(reliability):
    document = {"inputs": {"fy": {"kind": "data", "dataset": "coupons.csv", "column": "fy", "inference": "empirical"}}}
    inferred = {"fy": {"inference": "empirical", "n": 14, "checksum": "4c" * 32}}
    assert "4c" * 32 in page(reliability(inferred=inferred), document)


def test_the_checker_reads_the_description_of_the_study(reliability):
    html = page(reliability(), DOCUMENT | {"description": "The coupons are <generated> data."})
    assert "The coupons are &lt;generated&gt; data." in html
