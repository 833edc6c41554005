from analyses.context import Estimate
from frontend.figures.live import live_chart


def test_failure_probabilities_get_a_log_axis_of_whole_decades_and_a_line_per_bound():
    points = [
        (100, Estimate(field="pf", bound="lower", value=0, error=(0, 0.03))),
        (200, Estimate(field="pf", bound="upper", value=3e-3, error=(2e-3, 4e-3))),
        (900, Estimate(field="pf", bound="lower", value=4e-6)),
    ]

    figure = live_chart(points).figure

    assert figure.layout.yaxis.type == "log"
    assert [round(end) for end in figure.layout.yaxis.range] == [-6, -1]  # the band reaches 0.03
    assert {trace.name: trace.y for trace in figure.data if trace.name} == {
        "Upper bound": (3e-3,),
        "Lower bound": (4e-6,),
    }


def test_other_quantities_get_a_linear_axis():
    figure = live_chart([(10, Estimate(field="mean", value=-2.0, error=(-3, -1)))]).figure
    assert (figure.layout.yaxis.type, figure.data[0].y, figure.data[1].y) == ("linear", (-3, -1), (-2,))


def test_nothing_is_drawn_before_a_failure_was_seen():
    assert live_chart([]) is None
    assert live_chart([(10, Estimate(field="pf", value=0))]) is None
