"""What the ASGI and the WSGI middleware share: the question to Outpass, and its verdict."""

import json
import logging
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, Required, TypedDict

import h11

from ._batch import OFFER, Batcher
from ._errors import OutpassError, Refusal
from ._http import Decision, Headers
from ._pool import pool_for
from ._principal import Principal
from ._resource import Resource
from ._task_body import TaskCheck
from ._token import DEFAULT_TIMEOUT, query_of

PRINCIPAL_KEY = "outpass.principal"

# Headers about the caller's own connection or body, and those in which a caller could describe
# another request. All others go to Outpass, whose settings decide which of them hold a credential.
_WITHHELD = re.compile(
    rb"accept-encoding|connection|expect|forwarded|host|keep-alive|te|trailer|transfer-encoding"
    rb"|upgrade|(content|proxy|x-forwarded|x-outpass)-.*|:.*",
    re.IGNORECASE,
)
# A router may resolve these into a path that is not skipped. The last two leave a `%` once they
# are decoded, which a second decoding could make a dot of.
_MAY_CLIMB = re.compile(rb"(\.|%2e){2}|%25|%(?![0-9a-f]{2})", re.IGNORECASE)
_RELAYED_STATUSES = (400, 401, 403, 429, 503)
_LIMIT_HEADERS = ("ratelimit", "ratelimit-policy")
_REFUSAL_HEADERS = (*_LIMIT_HEADERS, "www-authenticate", "retry-after")

_log = logging.getLogger("outpass")


class AuthOptions(TypedDict, total=False):
    url: Required[str]
    """Where this backend reaches Outpass, such as `http://localhost:8420`."""
    timeout: float
    """How many seconds to wait for Outpass's whole answer. The default is 5."""
    audience: str
    """The one plugin whose tokens are accepted."""
    resource: str
    """This API's URL, as in `[[oauth.resources]]`. Without it, no OAuth token is accepted."""
    skip: Iterable[str]
    """Paths that are not checked, each with all below it, such as `/admin`."""
    task_field: str
    """The field of a JSON body that must name a task token's own task. Default: `session_id`."""
    max_task_body_bytes: int
    """The largest JSON body that a task token may send. The default is 1 MiB."""


class Pass(NamedTuple):
    principal: Principal | None
    """None on a public or skipped route."""
    headers: Sequence[tuple[str, str]]
    """To add to the app's response."""


NOBODY = Pass(None, ())


class Guard:
    def __init__(self, options: AuthOptions) -> None:
        if unknown := sorted(options.keys() - AuthOptions.__annotations__.keys()):
            raise TypeError(f"Outpass's middleware has no option named {', '.join(unknown)}.")
        self.pool = pool_for(options.get("url") or "")
        self.task_check = TaskCheck(
            options.get("task_field", "session_id"), options.get("max_task_body_bytes", 1024 * 1024)
        )
        self._timeout = options.get("timeout", DEFAULT_TIMEOUT)
        resource = options.get("resource")
        self._resource = None if resource is None else Resource(resource)
        query = query_of(options.get("audience"), resource)
        self._target = f"/v1/verify{query}"
        self._batcher = Batcher(self.pool, f"/v1/verify/batch{query}", self._timeout)
        skip = list(options.get("skip", ()))
        # A bare string would be read as its letters, and its "/" would skip every path.
        if not all(re.fullmatch(r"/[^/].*", path) for path in skip):
            raise ValueError('`skip` must be a list of paths below the root, such as ["/admin"].')
        self._skipped = tuple(f"{path.rstrip('/')}/".encode() for path in skip)

    def check(self, method: str, target: bytes, headers: Headers) -> Pass:
        """Raises `OwnAnswer` if the request is not to reach the app."""
        if self._skips(target):
            return NOBODY
        try:
            if self._resource and self._resource.is_asked_about(method, target):
                request = self.pool.request(self._resource.source, [])
                raise Resource.document(self.pool.send(request, self._timeout))
            question = self._question(method, target, _passed(headers))
            return _verdict(self.pool.send(question, self._timeout).decision())
        except OutpassError as error:
            raise _unavailable(error) from None

    async def acheck(self, method: str, target: bytes, headers: Headers) -> Pass:
        if self._skips(target):
            return NOBODY
        try:
            if self._resource and self._resource.is_asked_about(method, target):
                request = self.pool.request(self._resource.source, [])
                raise Resource.document(await self.pool.asend(request, self._timeout))
            passed, deadline = _passed(headers), time.monotonic() + self._timeout
            if self._batcher.is_proved and (it := await self._batcher.ask(method, target, passed)):
                return _verdict(it)
            question = self._question(method, target, [*passed, OFFER])
            answer = await self.pool.asend(question, deadline - time.monotonic())
            if OFFER in list(answer.headers):
                self._batcher.start_trial()
            return _verdict(answer.decision())
        except OutpassError as error:
            raise _unavailable(error) from None

    def _skips(self, target: bytes) -> bool:
        if not self._skipped:
            return False
        path = target.partition(b"?")[0]
        return (path + b"/").startswith(self._skipped) and not _MAY_CLIMB.search(path)

    def _question(self, method: str, target: bytes, passed: Headers) -> h11.Request:
        described = [(b"x-forwarded-method", method.encode()), (b"x-forwarded-uri", target)]
        try:
            return self.pool.request(self._target, [*passed, *described])
        except ValueError as error:
            raise Refusal.own("invalid_request", str(error)) from None


def _passed(headers: Headers) -> Headers:
    return [(name, value.strip()) for name, value in headers if not _WITHHELD.fullmatch(name)]


def _picked(decision: Decision, names: Iterable[str]) -> list[tuple[str, str]]:
    return [(name, decision.headers[name]) for name in names if name in decision.headers]


def _verdict(decision: Decision) -> Pass:
    if decision.status == 200:
        principal = None if decision.body is None else decision.principal()
        return Pass(principal, _picked(decision, _LIMIT_HEADERS) if decision.headers else ())
    if (error := decision.error()).status not in _RELAYED_STATUSES:
        raise error
    body = json.dumps(decision.body, separators=(",", ":")).encode()
    raise Refusal(decision.status, body, _picked(decision, _REFUSAL_HEADERS))


def _unavailable(error: OutpassError) -> Refusal:
    _log.error("A request could not be checked, and gets 503. %s", error)
    # Never a 401, on which clients sign out.
    detail = "The credential could not be checked. Keep it, and try again shortly."
    return Refusal.own("unavailable", detail)


def principal_of(request: object) -> Principal | None:
    """Who made a request that the middleware let in. None on a public or skipped route.

    Takes a request of Django, Flask, Starlette or FastAPI, an ASGI scope or a WSGI environ.
    """
    for name in ("scope", "environ", "META", None):
        holder = getattr(request, name, None) if name else request
        if isinstance(holder, Mapping) and PRINCIPAL_KEY in holder:
            principal: Principal | None = holder[PRINCIPAL_KEY]
            return principal
    raise LookupError("This request was not checked. Add Outpass's middleware to the app.")
