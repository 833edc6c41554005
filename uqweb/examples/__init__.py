"""The worked examples. Each is a folder with `study.toml` and its data, so `uqweb run` takes it too."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True, slots=True)
class Example:
    slug: str
    question: str
    teaser: str

    @property
    def path(self) -> Path:
        return Path(__file__).parent / self.slug / "study.toml"

    @property
    def document(self) -> dict[str, Any]:
        return tomllib.loads(self.path.read_text(encoding="utf-8"))

    @property
    def title(self) -> str:
        return self.document["title"]

    @property
    def datasets(self) -> list[Path]:
        return sorted(self.path.parent.glob("*.csv"))


EXAMPLES = {
    example.slug: example
    for example in [
        Example(
            "tie-rod",
            "How likely is failure?",
            "Fourteen test results and a load that is known only roughly. Do they show that the target is met?",
        ),
        Example(
            "floor-beam",
            "How does the output vary?",
            "Two experts disagree about the load. Keep both opinions, and see what follows for the deflection.",
        ),
        Example(
            "truss",
            "How likely is failure?",
            "A published benchmark. Doubts of a few per cent in ten inputs move the answer a hundredfold.",
        ),
        Example(
            "load-test",
            "What do measurements say about the inputs?",
            "Eight readings of a load test pin down the stiffness of an old footbridge. Is it stiff enough after all?",
        ),
        Example(
            "joist",
            "Which design is best?",
            "Find the lightest timber joist that is safe under a roughly known load, and map every other section.",
        ),
        Example(
            "tuned-mass-damper",
            "Which design is best?",
            "A damper is tuned to a bridge whose frequency is uncertain. Trade the mean response against its scatter.",
        ),
        Example(
            "half-car",
            "Which design is best?",
            "Each run drives a car over a rough road. Choose its two dampers within a budget of runs.",
        ),
        Example(
            "topology",
            "Which design is best?",
            "Where should the material of a plate go, when the size and direction of its load are random?",
        ),
        Example(
            "foundation",
            "How does the output vary?",
            "Five boreholes find the gravel under a footing. How much do they narrow the settlement?",
        ),
        Example(
            "slope",
            "How does the output vary?",
            "The strength of the soil varies from place to place, and the slip circle seeks out its weak zones.",
        ),
        Example(
            "bouc-wen",
            "How does failure grow with the intensity?",
            "A yielding structure under synthetic earthquakes. Draw its fragility curves from 300 time histories.",
        ),
    ]
}
