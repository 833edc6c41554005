"""Studies that come in pieces."""

from tests.studies import ROD, edited


def fuzzy(samples, levels=(0, 0.5, 1)):
    """A study whose analysis `safety` has a piece for each α-level, and two bounds inside each."""
    analysis = {"method": "monte_carlo", "levels": list(levels), "options": {"samples": samples}}
    changes = {f"analyses.safety.{key}": value for key, value in analysis.items()}
    return edited(changes | {"inputs.stress": {"kind": "fuzzy", "shape": [240, 270, 280, 300]}}, ROD)


BY_FORM = edited({"analyses.safety.method": "form", "analyses.safety.options": None}, fuzzy(0, levels=[0, 1]))
