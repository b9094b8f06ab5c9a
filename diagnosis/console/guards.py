"""Who is let in: checks of the address, Host, Origin, access token and size of each request."""

import hashlib
import hmac
import ipaddress
import re
import socket
from collections.abc import Collection
from dataclasses import dataclass, field

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from diagnosis.errors import InputError

TOKEN_VARIABLE, COOKIE = "DIAGNOSIS_TOKEN", "diagnosis_session"
LONGEST_BODY, _LONGEST_QUERY, _SHORTEST_TOKEN = 16_384, 4096, 16
_OPEN_PATHS = ("/sign-in", "/static/style.css")
_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d+)?", re.ASCII)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Access:
    """`names` are what people may call this computer, beside its address and its own name."""

    address: str = "127.0.0.1"
    token: str | None = field(default=None, repr=False)
    names: Collection[str] = ()

    def __post_init__(self) -> None:
        outside = [name for name in (self.address, *self.names) if not _is_loopback(name)]
        if outside and not self.token:
            raise InputError(
                f"Other computers could reach the console at {outside[0] or 'every address'}, so "
                f"it needs an access token. Set {TOKEN_VARIABLE} to a secret of at least "
                f"{_SHORTEST_TOKEN} characters."
            )
        if self.token and not re.fullmatch(f"[!-~]{{{_SHORTEST_TOKEN},}}", self.token):
            raise InputError(
                f"{TOKEN_VARIABLE} must have at least {_SHORTEST_TOKEN} characters, all of them "
                "ASCII and none a space."
            )

    @property
    def session(self) -> str:
        """What a signed-in browser holds in place of the token."""
        return hmac.new((self.token or "").encode(), b"session", hashlib.sha256).hexdigest()

    def is_token(self, given: str) -> bool:
        return bool(self.token) and _same(given, self.token or "")

    def admits(self, request: Request) -> bool:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        return (
            not self.token
            or (scheme.lower() == "bearer" and self.is_token(given))
            or _same(request.cookies.get(COOKIE, ""), self.session)
        )

    def is_called(self, host: str) -> bool:
        """Another site can point a name of its own at this computer, but not a bare address."""
        if not (found := _HOST.fullmatch(host.lower())):
            return False
        name = found["v6"] or found["name"]
        if _is_loopback(name) or not self.token:
            return _is_loopback(name)
        own = (self.address, socket.gethostname(), *self.names)
        return _address(name) is not None or name in map(str.lower, own)


class Guard:
    """Middleware that every request passes before any route sees it."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await (self._refusal(Request(scope)) or self._app)(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> Response | None:
        host, path = request.headers.get("host", ""), request.scope["path"]
        if not self._access.is_called(host):
            return _refused(400, "The console does not answer to this name. See --allow-host.")
        if len(request.scope["query_string"]) + len(path) > _LONGEST_QUERY:
            return _refused(414, "The address is too long.")
        if request.method not in ("GET", "HEAD") and _from_another_site(request, host):
            return _refused(403, "Only the console's own pages may post to it.")
        if path in _OPEN_PATHS or self._access.admits(request):
            return None
        if not path.startswith("/api"):
            return RedirectResponse("/sign-in", 303)
        refusal = _refused(401, "Send the access token as Authorization: Bearer TOKEN.")
        refusal.headers["WWW-Authenticate"] = "Bearer"
        return refusal


async def limited_body(request: Request) -> bytes:
    """The only way in which a body is read. It stops at the limit, whatever the headers say."""
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > LONGEST_BODY:
            raise HTTPException(413, f"A request may hold at most {LONGEST_BODY} bytes.")
    return body


def _from_another_site(request: Request, host: str) -> bool:
    """A browser names the page that posts. A request that names none comes from a program."""
    origin = request.headers.get("origin")
    if origin is not None and origin.lower().partition("://")[2] != host.lower():
        return True
    return request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none")


def _refused(status: int, why: str) -> Response:
    return JSONResponse({"error": why}, status)


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return name.lower() == "localhost" if address is None else address.is_loopback
