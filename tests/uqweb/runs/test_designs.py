import pytest

from analyses import load_study
from tests.designs import BEAM, BOUNDS, BROKEN, FRONT, OPTIMUM, design_run
from tests.studies import edited, finished_run, queued_run
from uqweb.bin.services import move_to_bin
from uqweb.sharing.review import visible
from uqweb.sharing.services import share_run
from uqweb.studies.services import save_study

LEVELS = OPTIMUM | {"levels": [OPTIMUM | {"alpha": 1, "design": {"b": 105.0, "h": 300.0}}, OPTIMUM | {"alpha": 0}]}
DOMINANCE = {
    "kind": "dominance",
    "method": "monte_carlo",
    "output": "g",
    "goal": "minimize",
    "threshold": 0,
    "candidates": [{"b": 110, "h": 300}, {"b": 170, "h": 300}],
    "infeasible": [0],
    "samples": 100,
    "dominance": [[0.2, 0.2], [0.8, 0.8]],
    "pairwise": [[[0.5, 0.5], [0.2, 0.2]], [[0.8, 0.8], [0.5, 0.5]]],
    "degree": {"2": [[-0.6, -0.6], [0.6, 0.6]]},
}
SAFEST = {"design": {"b": 200, "h": 400}, "pf": [1e-4, 1e-4], "error": [[9e-5, 2e-4]] * 2}
MAP = {
    "kind": "design_map",
    "method": "direct",
    "failure": "g <= 0",
    "bounds": BOUNDS,
    "mean_pf": [0.1, 0.1],
    "target": 1e-3,
    "safest": SAFEST,
    "cheapest": SAFEST | {"design": {"b": 101, "h": 390}, "cost": 3},
    "importance": {},
    "map": {"axes": {}, "pf": [], "reach": []},
}


def use(api, run, **body):
    return api.post(f"/api/v1/runs/{run.pk}/use-design/", body, format="json")


@pytest.mark.parametrize(
    ("result", "body", "b"),
    [
        (OPTIMUM, {}, 120.123456),
        (FRONT, {}, 130),
        (FRONT, {"design": "front.2"}, 150),
        (LEVELS, {}, 120.123456),
        (LEVELS, {"design": "levels.0.design"}, 105),
        (DOMINANCE, {}, 170),
        (MAP, {}, 101),
        (MAP, {"design": "safest"}, 200),
    ],
)
def test_a_design_becomes_one_new_version(api, project, owner, result, body, b):
    run = design_run(project, owner, result)
    answer = use(api, run, **body).json()

    values = answer["values"]
    assert (answer["version"], values["b"], answer["warnings"]) == (2, b, [])
    expected = edited({f"inputs.{name}.value": value for name, value in values.items()}, BEAM)
    assert run.study.latest.document == load_study(expected).document()
    assert use(api, run, **body).json() == answer


@pytest.mark.parametrize(
    ("result", "body", "words"),
    [
        (OPTIMUM | {"feasible": False, "constraints": [BROKEN]}, {}, "not feasible: it breaks a constraint"),
        (FRONT, {"design": "front.0"}, "not feasible"),
        (DOMINANCE, {"design": "candidates.0"}, "not feasible"),
        (MAP | {"target": 1e-5, "cheapest": None}, {}, "it misses the target"),
        (DOMINANCE | {"threshold": 0.7}, {}, "recommends no design. Choose candidates.0 or candidates.1."),
        (OPTIMUM, {"design": "front.7"}, "no such design. Choose design."),
        (OPTIMUM | {"design": {"f": 3.0}}, {}, "no values of design inputs"),
        (OPTIMUM | {"design": {"density": [[1.0]]}}, {}, "no values of design inputs"),
    ],
)
def test_a_design_that_must_not_be_used_is_refused(api, project, owner, result, body, words):
    run = design_run(project, owner, result)
    answer = use(api, run, **body)
    assert (answer.status_code, run.study.latest.number) == (400, 1)
    assert words in answer.json()["detail"]


def test_other_runs_have_no_design(api, owner_client, project, owner):
    for run in (finished_run(project, owner), queued_run(project, owner, BEAM, "best")):
        assert use(api, run).status_code == 400
        assert "Use this design" not in owner_client.get(run.get_absolute_url()).text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"inputs.b.bounds": [130, 200]}, "b = 120.12346 lies outside its new bounds, 130 to 200"),
        ({"inputs.h": {"kind": "constant", "value": 3}}, "h is no longer a design input"),
        ({"inputs.b.unit": "cm"}, "the unit of b is no longer mm"),
    ],
)
def test_a_study_that_it_no_longer_fits_stays_as_it_is(owner_client, project, owner, change, words):
    run = design_run(project, owner)
    save_study(study=run.study, user=owner, document=edited(change, BEAM))
    page = owner_client.post(f"/runs/{run.pk}/use-design/", {"design": "design"}, follow=True)
    assert f"The design no longer fits the study: {words}." in page.text
    assert run.study.latest.number == 2


def test_other_edits_are_kept_and_doubts_are_told(owner_client, project, owner):
    run = design_run(project, owner, OPTIMUM | {"converged": False})
    save_study(study=run.study, user=owner, document=edited({"inputs.f.mean": 20}, BEAM))
    page = owner_client.post(f"/runs/{run.pk}/use-design/", {"design": "design"}, follow=True).text

    assert "Saved as version 3, with b = 120.1 mm and h = 310.5 mm." in page
    assert "the design may no longer hold" in page
    assert "did not converge, so the design is provisional" in page
    assert run.study.latest.document["inputs"]["f"]["mean"] == 20


def test_only_an_editor_of_a_living_study_is_offered_it(api, client, owner_client, viewer_client, project, owner):
    run = design_run(project, owner, FRONT)
    link = share_run(run=run, user=owner).get_absolute_url()
    assert "Use this design" in owner_client.get(run.get_absolute_url()).text
    for page in (viewer_client.get(run.get_absolute_url()), client.get(link), owner_client.get(link)):
        assert "b = 150 mm and h = 300 mm" in page.text
        assert "Use this design" not in page.text

    move_to_bin(thing=run.study, user=owner)
    assert "in the bin" in use(api, run).json()["detail"]


def test_a_link_gives_the_front_that_candidates_come_from(project, owner):
    asked = {
        "front": {"kind": "optimization", "output": "g", "weights": [0, 1]},
        "winner": {"kind": "dominance", "output": "g", "candidates": "front"},
    }
    run = design_run(project, owner, DOMINANCE, BEAM | {"analyses": BEAM["analyses"] | asked}, "winner")
    assert visible(share_run(run=run, user=owner), run)[1]["analyses"] == asked
