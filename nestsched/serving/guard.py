"""Only the page that was opened with this start's address may drive the server.

Another site in the same browser can send requests to the loopback address, or have its own name point there. It cannot
set `Host` or `Origin`, and it does not know the secret.
"""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field

LOOPBACK = "127.0.0.1"
SECRET_HEADER = "X-Nestsched-Secret"
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass
class Guard:
    port: int = 0
    secret: str = field(default_factory=lambda: secrets.token_urlsafe(24))

    @property
    def address(self) -> str:
        """A browser sends what follows the # to no server."""
        return f"http://{LOOPBACK}:{self.port}/#{self.secret}"

    def refusal(self, headers: Mapping[str, str], needs_secret: bool) -> str | None:
        names = (LOOPBACK, "localhost")
        if (host := headers.get("Host")) not in (
            *(f"{name}:{self.port}" for name in names),
            *names * (self.port == 80),
        ):
            return "This server answers only under its own address."
        if headers.get("Origin") not in (None, f"http://{host}"):
            return "This server answers only its own page."
        if needs_secret and not secrets.compare_digest(headers.get(SECRET_HEADER, "").encode(), self.secret.encode()):
            return "This tab belongs to an earlier start. Open the address that nestsched has printed."
        return None
