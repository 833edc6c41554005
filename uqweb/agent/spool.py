"""Results that the server does not have yet, one file each. Agents may share the folder."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Literal
from uuid import UUID

from pydantic import ValidationError

from analyses.results import Record
from uqweb.agent import storage
from uqweb.agent.client import Client, Refused, Rejected
from uqweb.agent.outcome import Outcome, SetupError


class Spooled(Record):
    format: Literal[1] = 1
    point: UUID
    outcome: Outcome


class Spool:
    def __init__(self, folder: Path, say: Callable[[str], None]) -> None:
        self.folder, self._say = folder, say
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise SetupError(f"Results cannot be kept in {folder} ({error.strerror}). --spool names another.") from None

    def waiting(self) -> list[Path]:
        return sorted(self.folder.glob("*.json"))

    def put(self, point: UUID, outcome: Outcome) -> None:
        try:
            storage.replace(self.folder / f"{point}.json", Spooled(point=point, outcome=outcome).model_dump_json())
        except OSError as error:
            raise SetupError(
                f"The result of {point} ({outcome.outputs!s:.2000}) cannot be kept in {self.folder} ({error.strerror})."
            ) from None

    def deliver(self, client: Client) -> None:
        """A file goes only when the server has answered. One that can never be delivered is set aside."""
        for path in self.waiting():
            try:
                result = Spooled.model_validate_json(path.read_bytes())
                client.report(result.point, result.outcome)
            except FileNotFoundError:  # another agent has delivered it
                continue
            except ValidationError:
                self._say(f"This release cannot read {path.replace(path.with_suffix('.unread'))}. It is set aside.")
            except Rejected as error:
                raise Refused(f"{error} The result is in {path.replace(path.with_suffix('.refused'))}.") from None
            path.unlink(missing_ok=True)
