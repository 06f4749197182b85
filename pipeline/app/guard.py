"""What every request passes first: who sent it, from which site, and how large it is."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, HTTPException, Request, Security
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

import db
from db.people.users import User
from pipeline.actions.user_accounts import ROLES, identify
from pipeline.app.faults import failure_of
from pipeline.settings import Settings

API = "/api/v1"
COOKIE = "seatline_session"
OWN_PAGE = "X-Seatline"  # no other site can make a browser send a header, unless the server agrees first
MOST_JSON_BYTES = 65_536  # an order with its longest reason takes a tenth of that
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"  # Plotly adds its rules to an empty <style>
_HEADERS = {
    "Content-Security-Policy": f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY}; "
    "connect-src 'self'; img-src data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """It answers before any body is read, so a stranger cannot make the server parse or store one."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, received = Request(scope), 0
        is_upload = request.method == "PUT" and scope["path"].startswith(f"{API}/uploads/")
        most = int(self._settings.max_upload_mb * 1e6) if is_upload else MOST_JSON_BYTES
        too_large = HTTPException(413, f"the body is larger than the limit of {most:,} bytes")

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            if (received := received + len(message.get("body", b""))) > most:
                raise too_large
            return message

        try:
            if scope["path"].startswith(f"{API}/"):
                request.state.user = await run_in_threadpool(self._sender, request)
            if int(request.headers.get("content-length", 0)) > most:
                raise too_large
        except (HTTPException, db.StoreError, db.DatabaseError) as error:
            status, body = failure_of(error)
            refusal = JSONResponse(body, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)
            return await refusal(scope, receive, send_with_headers)
        await self._app(scope, receive_within_limit, send_with_headers)

    def _sender(self, request: Request) -> User:
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        has_token = scheme.lower() == "bearer"
        user = identify(self._settings, token.strip() if has_token else None, request.cookies.get(COOKIE))
        if user is None:
            raise HTTPException(
                401, "the token is not known" if has_token else "sign in, or send a bearer token"
            )
        is_foreign = request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        if not has_token and (is_foreign or (request.method != "GET" and OWN_PAGE not in request.headers)):
            raise HTTPException(403, "this request did not come from the workbench's own page")
        return user


# Only for OpenAPI, since `Guard` has checked it.
_BEARER = HTTPBearer(auto_error=False, description="From `seatline user add`.")


def _at_least(role: str) -> Callable[..., User]:
    def user_of(request: Request, _: Annotated[object, Security(_BEARER)]) -> User:
        user: User = request.state.user
        if ROLES.index(user.role) < ROLES.index(role):
            raise HTTPException(403, f"that takes the role {role}, and {user.name} has the role {user.role}")
        return user

    return user_of


Viewer = Annotated[User, Depends(_at_least("viewer"))]
Analyst = Annotated[User, Depends(_at_least("analyst"))]
Manager = Annotated[User, Depends(_at_least("manager"))]
