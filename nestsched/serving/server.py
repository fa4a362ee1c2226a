"""The HTTP server under the page."""

import json
import socket
from typing import Any

from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser
from waitress.server import create_server
from waitress.utilities import Error

from nestsched.model.limits import MAX_MESH_BYTES
from nestsched.serving.app import MAX_REQUEST_BYTES, create_app
from nestsched.serving.desk import Desk
from nestsched.serving.guard import LOOPBACK, Guard
from nestsched.serving.uploads import size_limit

THREADS = 8


class _Refusal(Error):
    """In the form of the app's own."""

    def __init__(self, code: int, reason: str, fault: str) -> None:
        super().__init__(json.dumps({"faults": [fault]}))
        self.code, self.reason = code, reason

    def to_response(self, ident: str | None = None) -> tuple[str, list[tuple[str, str]], bytes]:
        return f"{self.code} {self.reason}", [("Content-Type", "application/json")], self.body.encode()


def listening(port: int) -> socket.socket:
    """It raises OSError if the port is taken. waitress's own socket would let Windows give it to a second server."""
    own = socket.socket()
    try:
        # Only Windows has the first, and there the second means that a port may be shared.
        own.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
        own.bind((LOOPBACK, port))
    except OSError:
        own.close()
        raise
    return own


def server_on(own: socket.socket, desk: Desk, guard: Guard) -> Any:
    """waitress stores a whole body before the app sees the request. So what its headers rule out is refused first."""

    class Parser(HTTPRequestParser):
        def received(self, data: bytes) -> int:
            had_headers, consumed = self.headers_finished, super().received(data)
            has_body = self.body_rcv is not None
            if self.headers_finished and not had_headers and has_body and (refusal := _refusal(self, guard)):
                self.error, self.completed = refusal, True
            return int(consumed)

    class Channel(HTTPChannel):
        parser_class = Parser

    guard.port = own.getsockname()[1]
    server = create_server(
        create_app(desk, guard), sockets=[own], threads=THREADS, max_request_body_size=MAX_MESH_BYTES + 1
    )
    server.channel_class = Channel
    return server


def _refusal(request: HTTPRequestParser, guard: Guard) -> _Refusal | None:
    headers = {name.replace("_", "-").title(): value for name, value in request.headers.items()}
    if fault := guard.refusal(headers, needs_secret=True):
        return _Refusal(403, "Forbidden", fault)
    is_file = request.path.startswith("/api/files/")
    if request.content_length > (most := size_limit(request.path) if is_file else MAX_REQUEST_BYTES):
        what = "file" if is_file else "request"
        return _Refusal(413, "Content Too Large", f"the {what} is larger than the limit of {most // 1_000_000:,} MB")
    return None
