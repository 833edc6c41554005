"""Studies that come in pieces. The benchmarks read them without Django."""


def fuzzy(levels, **analysis):
    """A study whose analysis `safety` has a piece for each α-level, and two bounds inside each."""
    return {
        "title": "Tie rod",
        "inputs": {
            "strength": {"kind": "random", "distribution": "normal", "mean": 350, "std": 30},
            "stress": {"kind": "fuzzy", "shape": [240, 270, 280, 300]},
        },
        "model": {"formula": "g = strength - stress"},
        "analyses": {"safety": {"kind": "reliability", "failure": "g <= 0", "levels": levels, **analysis}},
    }


BY_FORM = fuzzy([0, 1], method="form")
