from analyses.results import UnknownRange
from analyses.sensitivity.result import SobolError, SobolResult
from frontend.figures import figures_for
from frontend.summaries import summarise


def result_with(total, first=None):
    def errors(pairs):
        return {name: [(end - 0.002, end + 0.002) for end in pair] for name, pair in pairs.items()}

    return SobolResult(
        method="direct",
        output="y",
        first=first or total,
        total=total,
        error=SobolError(first=errors(first or total), total=errors(total)),
        unknowns=[UnknownRange(owner="a", parameter="std", bounds=(1, 2))],
    )


def test_the_sentence_says_whether_the_bounds_settle_the_lead():
    assert "a comes first, whatever" in summarise(result_with({"a": (0.6, 0.8), "b": (0.2, 0.4)})).answer
    answer = summarise(result_with({"a": (0.4, 0.8), "b": (0.2, 0.6)})).answer
    assert "overlap those of b" in answer
    assert "act together" not in answer


def test_interactions_are_judged_bound_by_bound():
    assert "act together" in summarise(result_with({"a": (0.2, 0.9)}, first={"a": (0.01, 0.8)})).answer


def test_each_bound_has_its_own_bar_and_error_range():
    result = result_with({"a": (0.6, 0.8), "b": (0.2, 0.4)})
    lower, upper = summarise(result).tables[0].rows[0][-1].split("; ")
    assert (lower[:4], upper[:4]) == ("59.8", "79.8")
    bars = {trace.meta: list(trace.x) for trace in figures_for(result)[0].figure.data}
    assert (bars["lower"], bars["upper"]) == ([60, 20], [80, 40])
