"""Waitress, which keeps a request's whole body before Django sees it, and so has to refuse some itself."""

import logging
import socket
from contextlib import suppress
from typing import Any

from django.conf import settings
from waitress import create_server
from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.utilities import Error

from uqweb.errors import FULL_DISK
from uqweb.wsgi import application

logger = logging.getLogger(__name__)


def web_server(listener: socket.socket) -> Any:
    server: Any = create_server(
        application,
        sockets=[listener],
        threads=8,
        ident="uqweb",
        url_scheme="https" if settings.PUBLIC_URL.startswith("https:") else "http",
        max_request_body_size=settings.LARGEST_UPLOAD * 2**20 + 1,
    )
    server.channel_class = _Channel
    return server


class _NoRoom(Error):
    code, reason = 507, "Insufficient Storage"


class _Body(OverflowableBuffer):
    """Once it finds no room it drops the rest, since a client hears no answer before it has sent all."""

    is_lost = False

    def append(self, data: bytes) -> None:
        try:
            if not self.is_lost:
                super().append(data)
        except OSError:
            logger.exception("A request's body could not be kept")
            self.is_lost = True

    def __len__(self) -> int:
        return 0 if self.is_lost else super().__len__()

    def close(self) -> None:
        with suppress(OSError):  # closing writes what is left
            super().close()


class _Parser(HTTPRequestParser):
    _body: _Body | None = None

    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self._body = self.body_rcv.buf = _Body(self.adj.inbuf_overflow)

    def received(self, data: bytes) -> int:
        consumed: int = super().received(data)
        if self.completed and self._body is not None and self._body.is_lost:
            self.error = _NoRoom(FULL_DISK)
        return consumed


class _Channel(HTTPChannel):
    parser_class = _Parser
