"""α-levels and credible intervals, which every kind of result can carry."""

import math

import pytest

from frontend.figures import figures_for
from frontend.summaries import summarise


def with_levels(levels):
    """The result that holds these by α, in the order given."""
    entries = [level.model_copy(update={"alpha": alpha}) for alpha, level in levels.items()]
    return levels[min(levels)].model_copy(update={"levels": entries})


def plain(text):
    return text.replace("\N{NO-BREAK SPACE}", " ")


def traces(chart):
    return {plain(trace.name or ""): trace for trace in chart.figure.data}


@pytest.fixture
def fuzzy_pf(reliability):
    return with_levels(
        {
            1: reliability(pf=(2e-5, 2e-5), target_beta=3.8, verdict="met"),
            0: reliability(pf=(0, 4e-3), target_beta=3.8, verdict="undecided"),
            0.5: reliability(pf=(1e-6, 3e-4), target_beta=3.8, verdict="undecided"),
        }
    )


def test_the_sentence_gives_the_widest_level_and_the_most_plausible(propagation):
    result = with_levels({0: propagation(range=(1, 9), caveats=["some runs failed"]), 1: propagation(range=(4, 4))})
    assert plain(summarise(result).sentence) == (
        "At the widest level (α = 0), u lies between 1 and 9 mm; note that some runs failed. "
        "At the most plausible level (α = 1), u is 4 mm."
    )


def test_levels_that_start_above_zero_are_not_called_the_widest(described):
    summary = summarise(with_levels({0.5: described(), 0.8: described()}))
    assert "widest" not in summary.answer
    assert "most plausible" not in summary.answer
    assert (summary.trust[0].title, summary.trust[0].tone) == ("α-levels", "warning")


def test_the_verdict_is_that_of_the_widest_level_and_the_table_has_the_others(fuzzy_pf):
    summary = summarise(fuzzy_pf)
    assert plain(summary.judgement).startswith("At α = 0, the target β ≥ 3.8 is not decided")
    pf, more = summary.tables[:2]
    assert [plain(row[0]) for row in pf.rows] == ["α = 0", "α = 0.5", "α = 1"]
    assert pf.rows[1][1:3] == ["1×10⁻⁶", "3×10⁻⁴"]
    assert [row[-1] for row in more.rows] == ["not decided", "not decided", "met"]


def test_the_membership_of_pf_is_logarithmic_with_whiskers_and_an_arrow_for_zero(fuzzy_pf):
    chart = figures_for(fuzzy_pf)[0]
    found = traces(chart)
    assert chart.figure.layout.xaxis.type == "log"
    assert found["Bounds"].y == (0, 0.5, 1, 1, 0.5, 0)
    assert found["Bounds"].x[1:] == (1e-6, 2e-5, 2e-5, 3e-4, 4e-3)
    assert found["Bounds"].marker.symbol[0] == "triangle-left"
    assert 10 ** chart.figure.layout.xaxis.range[0] < found["Bounds"].x[0] < 1e-6
    assert fuzzy_pf.error.pf[1][1] in found["Numerical error (95 %)"].x
    assert found["Target"].x[0] == fuzzy_pf.target_pf


def test_each_level_has_a_band(fuzzy_pf):
    [chart] = [chart for chart in figures_for(fuzzy_pf) if chart.title == "Distribution of g"]
    assert sum(trace.meta == "band" for trace in chart.figure.data) == 3
    assert traces(chart)["α = 0"].marker.opacity < traces(chart)["α = 0.5"].marker.opacity


def test_a_statistic_with_no_finite_bound_has_no_membership_function(described):
    level = described(mean=(-math.inf, math.inf))
    titles = [chart.title for chart in figures_for(with_levels({0: level, 1: level}))]
    assert titles == ["Standard deviation by plausibility", "Distribution of fy"]


def test_a_target_met_only_on_average_says_so(reliability):
    credible = {"level": 0.9, "pf": (1.27e-7, 2.31e-4)}
    result = reliability(pf=(5e-5, 5e-5), target_beta=3.8, verdict="met", credible=credible)
    summary = summarise(result)
    assert "with 90 % credibility, the true value lies between 1.2×10⁻⁷ and 2.4×10⁻⁴" in summary.answer
    assert "the upper end of the credible interval misses the target" in summary.judgement
    assert summary.tables[0].rows[0][-1] == "1.2×10⁻⁷ to 2.4×10⁻⁴"
    assert traces(figures_for(result)[0])["90 % credible interval"].x == credible["pf"]


def test_credible_intervals_stand_beside_their_statistics(propagation, described):
    credible = {"level": 0.95, "mean": (2, 6), "quantiles": [(0.5, 3)], "cdf": [(0.1, 0.9)]}
    asked = {"probabilities": [0.05], "quantiles": [(1, 2)], "cdf_at": [4], "cdf": [(0.4, 0.6)]}
    for build in (propagation, described):
        summary = summarise(build(credible=credible, **asked))
        assert "with 95 % credibility, the true mean lies between 2 and 6" in summary.answer
        assert [row[-1] for row in summary.tables[0].rows] == ["2 to 6", "–", "0.5 to 3", "0.1 to 0.9"]
