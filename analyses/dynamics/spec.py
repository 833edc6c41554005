from pydantic import Field

from analyses.inputs.spec import Checksum, ColumnKey
from analyses.schema import Spec
from analyses.tables import ReadOptions


class NewExcitations(Spec):
    """A long table of excitations whose responses are to be predicted."""

    table: str = Field(title="Dataset", description="A row for each run and time step, with no outputs.")
    run: ColumnKey | None = Field(None, title="Column of the run", description="Else the model's, or run.")
    time: ColumnKey | None = Field(None, title="Column of the time", description="Else the model's, or t.")
    read: ReadOptions | None = Field(None, title="How to read the file")
    checksum: Checksum = None
