"""The `[model]` table of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from analyses.errors import invalid, suggest, under
from analyses.formula import Name
from analyses.inputs.spec import Checksum, ColumnKey, RowTest
from analyses.models.builtin import BUILTINS
from analyses.schema import Count, Spec, expecting, validate
from analyses.tables import ReadOptions

LONGEST_FORMULA = 100_000
SOURCES = {
    "formula": (),
    "table": ("outputs", "columns", "filter", "read", "checksum", "histories"),
    "surrogate": ("checksum",),
    "external": ("outputs", "simulator", "version", "histories"),
    "builtin": ("settings",),
}
"""The kinds of model, with the further keys of each."""
Version = Annotated[Annotated[str, Field(max_length=100)] | Count, expecting("a text or a whole number")]


class HistoryKeys(Spec):
    """Makes the outputs histories: responses over time to the excitations."""

    excitation: list[Annotated[str, Field(min_length=1)]] = Field(
        min_length=1, max_length=10, title="Excitations", description="The loads over time, by name."
    )
    run: ColumnKey | None = Field(None, title="Column of the run", description="It tells the runs apart.")
    time: ColumnKey | None = Field(None, title="Column of the time")
    numbers: list[Name] = Field([], title="Outputs that are numbers", description="One value a run, not a history.")


class ModelSpec(Spec):
    """How the outputs follow from the inputs: a formula, a table, a surrogate, a simulator or a built-in model."""

    formula: str | None = Field(
        None,
        max_length=LONGEST_FORMULA,
        title="Formula",
        description="Lines of name = expression. Each name is an output, and can be used below.",
    )
    table: str | None = Field(
        None, title="Table of runs", description="Finished simulator runs, with a column for each input and output."
    )
    external: Annotated[bool, Field(strict=True)] | None = Field(
        None, title="External simulator", description="The team's own code, which is asked for runs."
    )
    simulator: Annotated[str, Field(min_length=1, max_length=200)] | None = Field(
        None, title="Simulator", description="Studies with the same name and version share their runs. Else the title."
    )
    version: Version | None = Field(
        None, title="Version", description="Change it whenever the simulator changes. That starts a new ledger."
    )
    outputs: list[Name] | None = Field(None, min_length=1, max_length=200, title="Outputs")
    columns: dict[str, ColumnKey] | None = Field(
        None, title="Columns", description="For each input or output whose header differs from its name."
    )
    histories: HistoryKeys | None = Field(
        None, title="Time histories", description="For outputs that are responses over time."
    )
    filter: list[RowTest] | None = Field(None, title="Only the rows where", description="Every condition must hold.")
    read: ReadOptions | None = Field(None, title="How to read the file")
    surrogate: str | None = Field(
        None, title="Stored surrogate", description="Its name; on the command line, its file."
    )
    checksum: Checksum = None
    builtin: Literal[tuple(BUILTINS)] | None = Field(None, title="Built-in model")  # type: ignore[valid-type]
    settings: dict[str, Any] | None = Field(
        None, title="Settings", description="A parameter comes from the input of its name, else from here."
    )
    derived: str | None = Field(
        None,
        max_length=LONGEST_FORMULA,
        title="Derived outputs",
        description="More lines on top of the inputs and outputs. They cost no model runs.",
    )
    units: dict[str, str] = Field({}, title="Units of the outputs", description="For labels; nothing is converted.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [source for source in SOURCES if getattr(self, source) not in (None, False)]
        if len(given) > 1:
            raise invalid(f"A model has one of {', '.join(SOURCES)}. For lines on top of it, use derived.", given[1])
        for key in (*SOURCES["table"], *SOURCES["external"]):
            if getattr(self, key) is not None and not any(key in SOURCES[source] for source in given):
                owners = {"table": "a table", "external": "external = true"}
                fitting = " or ".join(words for source, words in owners.items() if key in SOURCES[source])
                raise invalid(f"This key goes with {fitting}.", key)
        if (self.table is not None or self.external) and not self.outputs:
            raise invalid(f"Name the {'simulator' if self.external else 'table'}'s outputs.", "outputs")
        if self.histories:
            with under("histories"):
                self._check_histories(self.histories)
        if self.builtin is not None:
            with under("settings"):
                _ = self.builtin_settings
        elif self.settings is not None:
            raise invalid("This key goes with builtin.", "settings")
        return self

    def _check_histories(self, histories: HistoryKeys) -> None:
        for key in ("run", "time"):
            if (getattr(histories, key) is None) == (self.table is not None):
                raise invalid("This key goes with a table." if self.external else f"Name the {key}'s column.", key)
        for name in histories.excitation:
            if name in (self.outputs or ()) or histories.excitation.count(name) > 1:
                raise invalid(f"{name} stands twice among the excitations and outputs.", "excitation")
        for name in set(histories.numbers) - set(self.outputs or ()):
            raise invalid(f'"{name}" is not an output. {suggest(name, self.outputs or ())}', "numbers")

    @property
    def builtin_settings(self) -> Any:
        """The settings of the built-in model, with its defaults."""
        assert self.builtin is not None
        return validate(BUILTINS[self.builtin].settings, self.settings or {})
