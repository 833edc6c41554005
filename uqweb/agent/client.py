"""The three requests that an agent makes of a server."""

import os
import secrets
import socket
from collections.abc import Collection
from typing import Any, TypeVar
from urllib.parse import urlsplit
from uuid import UUID

import requests
from pydantic import Field, ValidationError

from analyses.results import Record
from uqweb.agent.outcome import Fields, Outcome, Values

Answer = TypeVar("Answer", bound=Record)

_REFUSALS = {
    401: "The server does not accept the token in UQWEB_TOKEN. It may be revoked or expired.",
    403: "This token may not run the study. It needs the editor role.",
    404: "The server has no such study for this token. Check --url and --study.",
    409: "The study does not want this simulator. If its version has changed, update the solver and start again.",
}


class Outage(Exception):
    """The same request may work later."""


class Refused(Exception):
    """It will not work until someone changes something."""


class Rejected(Refused):
    """The server has read the request, and objects to its content."""


class Task(Record):
    id: UUID
    inputs: Values
    outputs: list[str]


class Lease(Record):
    simulator: str
    version: str
    outputs: list[str]
    lease_seconds: float = Field(gt=0)
    points: list[Task]
    fields: Fields = {}


class Held(Record):
    held: list[UUID]


class Receipt(Record):
    recorded: list[UUID]
    ignored: list[UUID]


def is_local(url: str) -> bool:
    return urlsplit(url).hostname in ("localhost", "127.0.0.1", "::1")


class Client:
    def __init__(self, url: str, study: UUID, token: str) -> None:
        self.name = f"{socket.gethostname()[:100]}-{os.getpid()}-{secrets.token_hex(2)}"
        self.timeout = 30.0
        self._url, self._token = f"{url.rstrip('/')}/api/v1/studies/{study}/simulator", token
        self._simulator: dict[str, str] = {}
        self._session = requests.Session()
        self._session.auth = self._sign  # as a plain header, a .netrc would replace it
        self._session.trust_env = not is_local(url)

    def lease(self, count: int) -> Lease:
        """The first answer fixes the simulator and version, so that an old solver never fills a new ledger."""
        lease = self._post("leases", Lease, count=count, **self._simulator)
        self._simulator = self._simulator or {"simulator": lease.simulator, "version": lease.version}
        return lease

    def heartbeat(self, points: Collection[UUID], release: Collection[UUID] = ()) -> list[UUID]:
        return self._post("heartbeat", Held, points=list(map(str, points)), release=list(map(str, release))).held

    def report(self, point: UUID, outcome: Outcome) -> None:
        self._post("results", Receipt, results=[{"point": str(point), **outcome.model_dump()}])

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Token {self._token}"
        return request

    def _post(self, route: str, answer: type[Answer], **body: Any) -> Answer:
        try:
            response = self._session.post(
                f"{self._url}/{route}/", json={"agent": self.name, **body}, timeout=self.timeout, allow_redirects=False
            )
        except requests.RequestException as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise Refused("The server's certificate is not trusted. REQUESTS_CA_BUNDLE names your own.") from None
            raise Outage(type(error).__name__) from None
        status = response.status_code
        if status >= 500 or status in (408, 429):
            raise Outage(f"status {status}")
        if 300 <= status < 400:
            target = self._shown(response.headers.get("Location", ""))
            raise Refused(f"The server redirects to {target}, and the token goes only to --url. Check that address.")
        if status != 200:
            detail = self._detail(response)
            message = f"{_REFUSALS.get(status, 'The server refused the request.')} ({status}{detail and ': '}{detail})"
            raise (Rejected if status == 400 and detail else Refused)(message)
        try:
            return answer.model_validate_json(response.content)
        except ValidationError:
            if self._simulator:
                raise Outage("an answer that is not uqweb's") from None
            raise Refused("What answers there is not uqweb's API. Check --url.") from None

    def _detail(self, response: requests.Response) -> str:
        try:
            body = response.json()
        except ValueError:
            return ""
        return self._shown(str(body.get("detail", body) if isinstance(body, dict) else body))

    def _shown(self, text: str) -> str:
        return text.replace(self._token, "[token]")[:500]
