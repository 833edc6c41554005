"""A link without the raw data is searched for readings, in everything that it answers."""

import base64
import html
import io
import json
import re
import zipfile
from typing import get_args
from urllib.parse import unquote

import numpy as np
import pytest
from plotly.offline import get_plotlyjs
from pydantic import BaseModel

import analyses
from analyses import read_result
from analyses.calibration.result import Comparison
from analyses.calibration.spec import Observed
from analyses.describe.result import DescribeResult, FieldResult, Posterior
from analyses.dynamics.result import Prediction
from analyses.inputs.fields.spec import RandomField
from analyses.inputs.kinds import Input
from analyses.inputs.spec import INFERENCES, Censoring, Data
from analyses.models.spec import ModelSpec
from analyses.results import Result
from analyses.study import Study
from analyses.tables import ReadOptions
from frontend.summaries import summarise
from tests.bundles import computed_run
from tests.calibrations import SPRING
from tests.designs import BEAM, OPTIMUM
from tests.studies import RESULT, TIE_ROD
from uqweb.datasets.services import add_dataset
from uqweb.sharing import withholding
from uqweb.sharing.exposure import exposed_inputs
from uqweb.sharing.review import EXPORTS
from uqweb.sharing.services import share_report, share_run

READINGS = [351.73219, 362.41873, 340.29467, 371.86131, 355.17943, 348.62357, 366.93481, 359.54629, 344.38713]
PRIOR = {
    "mean": {"distribution": "uniform", "min": 300, "max": 400},
    "std": {"distribution": "uniform", "min": 2, "max": 40},
}
FITS = {
    "confidence_box": {"distribution": "lognormal"},
    "maximum_likelihood": {"distribution": ["normal", "gumbel"]},
    "moments": {"distribution": "uniform"},
    "chebyshev": {"min": 300, "max": 400},
    "bayesian": {"distribution": "normal"},
    "robust_bayes": {"distribution": "normal", "prior": PRIOR},
    "fuzzy_confidence": {"distribution": "normal"},
}
STEPS = {"empirical": {}, "kolmogorov_smirnov": {"min": 300, "max": 400}, "fuzzy_measurements": {"tolerance": 2}}
QUESTIONS = {
    "describe": {"kind": "describe", "input": "fy", "quantiles": [0.05, 0.5], "levels": [0, 1]},
    "propagation": {"kind": "propagation", "output": "margin", "levels": [0, 1], "options": {"samples": 500}},
    "reliability": {"kind": "reliability", "failure": "margin <= 0", "levels": [0, 1], "options": {"cov": 0.3}},
}
WITHHELD = {
    Comparison: {"values", "at", "band", "steps"},
    DescribeResult: {"sample", "readings", "histogram", "probability_plot", "fits", "posterior_plot", "dependence"},
    FieldResult: {"observed", "observed_at"},
    Prediction: {"history"},
}


def study(**fy):
    source = {} if "dataset" in fy else {"values": READINGS}
    return {
        "title": "Tie rod",
        "inputs": {"fy": {"kind": "data", **source, **fy}},
        "model": {"formula": "margin = fy - 335"},
        "analyses": QUESTIONS,
    }


def text_of(response):
    """With what is packed in it: the files of a zip or workbook, data addresses, and Plotly's binary arrays."""
    assert response.status_code == 200
    content = response.getvalue()
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b"\n".join(map(archive.read, archive.namelist()))
    text = unquote(html.unescape(content.decode(errors="replace").replace(get_plotlyjs(), "")))
    arrays = re.findall(r'"dtype": ?"(\w+)", ?"bdata": ?("[^"]*")', text)
    return text + str([np.frombuffer(base64.b64decode(json.loads(data)), kind).tolist() for kind, data in arrays])


def everything(client, share):
    page = share.get_absolute_url()
    urls = [page, f"/api/v1{page}", f"{page}results/1/"]
    urls += [f"{page}exports/{kind}/?result=1" for kind in EXPORTS if kind != "bundle"]
    found = {url: text_of(client.get(url)) for url in [*urls, f"/api/v1{page}exports/json/"]}
    for table in range(1, 30):
        if (response := client.get(url := f"{page}exports/csv/?result=1&table={table}")).status_code == 200:
            found[url] = text_of(response)
    return found


def readings_in(text, readings=READINGS):
    """Those that stand in it to four decimals or more. A curve comes closer than that to a reading only by chance."""
    numbers = np.array(re.findall(r"3\d\d\.\d{4,}", text), dtype=float)
    return [reading for reading in readings if np.any(np.abs(numbers - reading) < 6e-5)]


def leaks(client, share, readings=READINGS):
    return {url: found for url, text in everything(client, share).items() if (found := readings_in(text, readings))}


def test_every_inference_is_searched():
    assert FITS.keys() | STEPS.keys() == INFERENCES.keys()


@pytest.mark.parametrize("inference", FITS)
def test_no_reading_leaves_through_a_link(client, project, owner, inference):
    document = study(inference=inference, **FITS[inference])
    runs = [computed_run(project, owner, document=document, analysis=name) for name in QUESTIONS]
    assert [exposed_inputs(run) for run in runs] == [{}, {}, {}]
    report = share_report(project=project, user=owner, title="All", results=[(run, "") for run in runs])
    assert leaks(client, report) == {}
    assert readings_in(text_of(client.get(f"{report.get_absolute_url()}exports/xlsx/"))) == []


@pytest.mark.parametrize("analysis", ["fit", "after"])
def test_no_observation_or_condition_leaves_through_a_link(client, project, owner, analysis):
    fit = SPRING["analyses"]["fit"] | {"conditions": {"F": READINGS[4:8]}}
    fit["observed"] = {"y": {"values": READINGS[:4], "noise": 30}}
    after = {"kind": "describe", "input": "k", "calibration": "fit"}
    document = SPRING | {"model": {"formula": "y = 2 * k + F / 2"}, "analyses": {"fit": fit, "after": after}}
    run = computed_run(project, owner, document=document, analysis=analysis)
    share = share_run(run=run, user=owner)
    assert leaks(client, share) == {}
    assert "withheld the readings of y" in client.get(share.get_absolute_url()).text
    share = share_run(run=run, user=owner, allow_data=True)
    assert readings_in(text_of(client.get(f"/api/v1{share.get_absolute_url()}"))) == READINGS[:8]


def test_the_search_finds_the_readings_where_they_are_given(client, project, owner):
    run = computed_run(project, owner, document=study(inference="moments", distribution="normal"), analysis="describe")
    share = share_run(run=run, user=owner, allow_data=True)
    found, page = leaks(client, share), share.get_absolute_url()
    for url in (page, f"/api/v1{page}", *(f"{page}exports/{kind}/?result=1" for kind in ("html", "xlsx", "toml"))):
        assert found[url] == READINGS


def test_a_file_leaks_nothing_through_its_rules_notes_or_pairs(client, project, owner):
    rows = "".join(f"{reading},{index * 7 % 9}\n" for index, reading in enumerate(READINGS))
    add_dataset(project=project, user=owner, name="lab.csv", content=f"fy,e\n,4\n{rows}".encode())
    fit = {
        "dataset": "lab.csv",
        "read": {"header_row": 1, "skip_rows": []},
        "inference": "maximum_likelihood",
        "distribution": "normal",
    }
    document = study(**fit, column="fy", filter=[{"column": "fy", "max": READINGS[3]}])
    document["inputs"]["e"] = {"kind": "data", **fit, "column": "e"}
    document["dependence"] = [{"inputs": ["fy", "e"], "kendall": "data"}]
    run = computed_run(project, owner, document=document, analysis="describe")
    share = share_run(run=run, user=owner)

    assert leaks(client, share) == {}
    shown = client.get(f"/api/v1{share.get_absolute_url()}").json()["results"][0]["result"]
    assert run.result.keys() - shown.keys() == WITHHELD[DescribeResult] - {"posterior_plot"}
    assert len(shown["warnings"]) == len(run.result["warnings"])
    for prefix in ("", "/api/v1"):
        for part in ("exports/bundle/", f"data/{run.datasets.get().pk}/"):
            assert client.get(f"{prefix}{share.get_absolute_url()}{part}").status_code == 403


@pytest.mark.parametrize(
    "fy",
    [
        *({"inference": name, **keys} for name, keys in STEPS.items()),
        *({"inference": "maximum_likelihood", "distribution": name} for name in ("uniform", "triangular", "laplace")),
        {"inference": "confidence_box", "distribution": "uniform"},
        {"inference": "chebyshev", "min": min(READINGS)},
        {"inference": "moments", "distribution": "normal", "values": READINGS[:3]},
    ],
    ids=lambda fy: f"{fy['inference']}-{fy.get('distribution')}",
)
def test_the_owner_is_told_first_what_cannot_be_withheld(api, owner_client, client, project, owner, fy):
    document = study(**fy)
    document["inputs"]["other"] = {"kind": "data", "values": [712.34567, 713.5, 719], "inference": "empirical"}
    run, told = (
        computed_run(project, owner, document=document, analysis="describe"),
        "The readings of fy cannot be withheld",
    )
    assert told in owner_client.get(run.get_absolute_url()).text
    assert told in owner_client.get(f"/projects/{project.pk}/reports/new/").text
    refused = api.post(f"/api/v1/runs/{run.pk}/shares/", {"allow_data": False})
    assert (refused.status_code, told in refused.json()["detail"]) == (400, True)

    made = api.post(f"/api/v1/runs/{run.pk}/shares/").json()

    assert told in made["warnings"][0]
    page = client.get(made["url"]).text
    assert "712.34" not in page
    assert "withheld the readings of fy" not in page


@pytest.mark.parametrize(
    ("warning", "shown"),
    [
        ("x1 rests on only 9 readings, which say little.", "x1 rests on only 9 readings, which say little."),
        ("Learning ended after 40 runs: x1 is 3.", "Learning ended after 40 runs: x1 is [withheld]."),
        ("There are 2 design points (β 3.11, 4.91), and", "There are 2 design points (β 3.11, 4.91), and"),
        ("A later release found 351.7 and -2e3 in x1.", "A later release found [withheld] and -[withheld] in x1."),
        (
            "The model gave no finite number in 1,200 runs; for one, log(g) at x1 = 351.7.",
            "The model gave no finite number in 1,200 runs; for one, log(g) at x1 = [withheld].",
        ),
        (
            'lab.csv: Column "fy" holds 351.7 (row 4).',
            "lab.csv: a doubt about how the file was read is withheld, as it may quote cells. Ask the author.",
        ),
    ],
)
def test_a_warning_stays_and_loses_what_may_be_a_reading(warning, shown):
    level = RESULT | {"warnings": [warning], "inferred": {"x1": {"inference": "moments", "n": 9}}}
    result, _ = withholding.withheld(
        level | {"levels": [level]}, {"inputs": {"x1": {"kind": "data", "dataset": "lab.csv"}}}
    )
    assert result["warnings"] == result["levels"][0]["warnings"] == [shown]


RUNS = {
    "a": READINGS,
    "b": [318.37191, 311.92743, 325.48317, 314.66129, 329.71853, 321.15937, 316.24871, 327.53619, 323.89147],
}
RUNS["y"] = [round(0.63 * a + 0.51 * b + 1e-3 * (a - 350) ** 2, 5) for a, b in zip(*RUNS.values(), strict=True)]
ON_A_TABLE = {
    "inputs": {
        "a": {"kind": "random", "distribution": "normal", "mean": 355, "std": 15},
        "b": {"kind": "random", "distribution": "uniform", "min": 312, "max": 329},
    },
    "model": {"table": "runs.csv", "outputs": ["y"], "filter": [{"column": "a", "max": max(READINGS)}]},
    "analyses": {
        "surrogate": {"kind": "surrogate", "output": "y", "method": "pce"},
        "sobol": {"kind": "sobol", "output": "y"},
        "propagation": {"kind": "propagation", "output": "y", "options": {"samples": 500}},
        "fragility": {"kind": "fragility", "intensity": "a", "failure": "y > 385", "method": "regression", "at": [1]},
    },
}


@pytest.mark.parametrize("analysis", ON_A_TABLE["analyses"])
def test_no_run_of_a_table_leaves_unless_the_link_gives_the_data(client, project, owner, analysis):
    rows = [*zip(*RUNS.values(), strict=True), (353.81379, 319.43721, "")]
    content = "a,b,y\n" + "".join(f"{a},{b},{y}\n" for a, b, y in rows)
    add_dataset(project=project, user=owner, name="runs.csv", content=content.encode())
    run = computed_run(project, owner, document=ON_A_TABLE, analysis=analysis)
    closed, opened = (share_run(run=run, user=owner, allow_data=allowed) for allowed in (False, True))
    cells = [cell for row in rows for cell in row if cell]

    assert leaks(client, closed, cells) == {}
    seen, whole = (client.get(f"/api/v1{link.get_absolute_url()}").json() for link in (closed, opened))
    result = seen["results"][0]["result"]
    assert summarise(read_result(result)).answer == re.sub(
        r"\S+, which is ", "", summarise(read_result(run.result)).answer
    )
    assert len(result["warnings"]) == len(run.result["warnings"])
    assert not re.search(r"\b3[1-9]\d\b", " ".join(result["warnings"]))
    assert "withheld the runs behind runs.csv" in client.get(closed.get_absolute_url()).text
    assert (seen["files"], whole["results"][0]["result"]) == ([], run.result)
    assert client.get(f"{opened.get_absolute_url()}data/{whole['files'][0]['id']}/").getvalue() == content.encode()


@pytest.mark.parametrize("inference", ["maximum_likelihood", "empirical"])
@pytest.mark.parametrize(
    "question",
    [
        {"kind": "reliability", "failure": "g <= 0", "method": "form"},
        {"kind": "quantile", "output": "g", "probability": 0.01, "budget": 8, "options": {"cov": 0.2}},
    ],
    ids=["design_point", "learning"],
)
def test_points_are_shown_unless_they_may_be_readings(client, project, owner, question, inference):
    fitted = {"kind": "data", "values": READINGS, "inference": "maximum_likelihood", "distribution": "normal"}
    load = fitted | {"values": RUNS["b"], "inference": inference}
    if inference == "empirical":
        del load["distribution"]
    document = {
        "title": "Rod",
        "inputs": {"fy": fitted, "load": load},
        "model": {"formula": "g = fy - load"},
        "analyses": {"rare": question},
    }
    run = computed_run(project, owner, document=document, analysis="rare")
    link = share_run(run=run, user=owner, allow_data=False)

    seen = client.get(f"/api/v1{link.get_absolute_url()}").json()["results"][0]["result"]
    assert run.result.get("design_point") or run.result["learning"]
    assert bool(seen.get("design_point") or seen.get("learning")) == (inference != "empirical")
    assert client.get(link.get_absolute_url()).status_code == 200
    assert leaks(client, link, [*READINGS, *RUNS["b"]]) == {}


def test_the_runs_of_a_formula_are_no_data():
    document = ON_A_TABLE | {"model": {"formula": "y = a * b"}}
    document["analyses"] = {"fit": ON_A_TABLE["analyses"]["surrogate"] | {"budget": 20}}
    result = analyses.run(document)["analyses"]["fit"]
    assert withholding.withheld(result, document)[0] == result
    stored = withholding.withheld(result, document | {"model": {"surrogate": "beam"}})[0]
    assert {key for key in result if stored[key] != result[key]} == withholding.WITHOUT_RUNS.keys() & result.keys()


@pytest.mark.parametrize(("inference", "drawn"), [("confidence_box", True), ("kolmogorov_smirnov", False)])
def test_guaranteed_curves_go_if_they_step_at_readings(inference, drawn):
    document = study(inference=inference, **(FITS | STEPS)[inference])
    document["analyses"] = {"q": QUESTIONS["propagation"] | {"outer": True}}
    shown = withholding.withheld(analyses.run(document)["analyses"]["q"], document)[0]
    assert bool(shown["outer_envelope"]) == drawn


def test_what_is_not_listed_is_withheld():
    document = TIE_ROD | {"later": 1, "inputs": {"x": {"kind": "later", "points": [351.7]}}}
    result, shown = withholding.withheld(RESULT | {"later": 1, "error": RESULT["error"] | {"later": 1}}, document)
    assert result == RESULT
    assert ("later" in shown, shown["inputs"]) == (False, {"x": {"kind": "later"}})


def records_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return {annotation}
    return {record for inner in get_args(annotation) for record in records_in(inner)}


def test_every_field_of_a_result_is_listed_or_knowingly_withheld():
    """A new field fails here. If it can hold no reading, list it in `withholding`; otherwise in WITHHELD."""
    listed = withholding.RESULT_FIELDS
    assert {Posterior, *Result.__subclasses__()} <= listed.keys()
    for record, names in listed.items():
        assert record.model_fields.keys() ^ names == WITHHELD.get(record, set())
        for name in names:
            assert records_in(record.model_fields[name].annotation) <= {Result, *listed}


def test_every_key_of_a_study_is_listed_or_knowingly_withheld():
    kinds = {get_args(kind.model_fields["kind"].annotation)[0] for kind in records_in(Input)}
    assert kinds - withholding.STATED_KINDS == {"data", "random_field"}
    assert RandomField.model_fields.keys() - withholding.FIELD_KEYS == {"observations"}
    assert Study.model_fields.keys() == withholding.STUDY_KEYS
    assert ModelSpec.model_fields.keys() == withholding.MODEL_KEYS
    assert Observed.model_fields.keys() - withholding.OBSERVED_KEYS == {"values"}
    assert Data.model_fields.keys() - withholding.DATA_KEYS == {"values"}
    rules = Censoring.model_fields.keys() | ReadOptions.model_fields.keys()
    assert rules - withholding.RULE_KEYS == {"equals", "min", "max", "missing"}


def test_the_steps_of_an_optimiser_may_be_runs():
    steps = [{"model_runs": 1, "design": {"b": 351.7, "h": 300}, "objective": 2}]
    result = OPTIMUM | {"history": steps, "warnings": ["Constraint 2: it was 351.7."]}
    assert withholding.withheld(result, BEAM)[0] == result
    shown = withholding.withheld(result, BEAM | {"model": {"external": True, "outputs": ["g"]}})[0]
    assert shown == result | {"history": [], "warnings": ["Constraint 2: it was [withheld]."]}
