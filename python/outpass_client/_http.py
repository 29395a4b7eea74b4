"""One request and its answer, as bytes in and bytes out. `_pool` moves them."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import h11

from ._errors import OutpassError
from ._principal import Principal

Headers = Sequence[tuple[bytes, bytes]]

_MAX_ANSWER_BYTES = 1024 * 1024
# Outpass's own head for a batch. Any other goes to h11, which takes longer than a small request.
_PLAIN_LINES = rb"(?:(?:content-type|cache-control|date): [ -~]*\r\n)*"
_PLAIN_HEAD = re.compile(
    rb"HTTP/1\.1 200 OK\r\n%bcontent-length: (\d{1,7})\r\n%b\r\n" % (_PLAIN_LINES, _PLAIN_LINES)
)
# Stands for a POST that is written already: h11 must have seen a request to read its answer.
_ANY_REQUEST = h11.Request(method="GET", target="/", headers=[("host", "outpass")])


def not_outpass(status: int) -> OutpassError:
    detail = f"The answer ({status}) is not one of Outpass's. Check the URL."
    return OutpassError("bad_response", detail)


@dataclass(slots=True)
class Decision:
    """What Outpass said to one check, however it travelled."""

    status: int
    headers: Mapping[str, str]
    body: object
    """None only where a public rule let a request with no credential pass."""

    def principal(self) -> Principal:
        """Raises the refusal, or `bad_response` for anything that Outpass does not send."""
        try:
            if self.status == 200:
                return Principal.from_json(self.body)
        except ValueError:
            pass
        raise self.error()

    def error(self) -> OutpassError:
        match self.body:
            case {"status": self.status, "code": str(code), "detail": str(detail), **rest}:
                reason = rest.get("reason")
                return OutpassError(code, detail, self.status, str(reason) if reason else None)
        return not_outpass(self.status)


@dataclass(slots=True)
class Answer:
    status: int
    headers: Headers
    body: bytes

    def decision(self) -> Decision:
        headers = {name.decode(): value.decode("latin-1") for name, value in self.headers}
        try:
            body = json.loads(self.body)
        except (ValueError, RecursionError):
            raise not_outpass(self.status) from None
        # The header too, so that some other server's `null` is not taken for a yes.
        if body is None and headers.get("x-outpass-kind") != "-":
            raise not_outpass(self.status)
        return Decision(self.status, headers, body)


class Exchange:
    def __init__(self, request: h11.Request) -> None:
        self._parser = h11.Connection(h11.CLIENT)
        self._head: h11.Response | None = None
        self._body = bytearray()
        self.request = self._parser.send(request) + self._parser.send(h11.EndOfMessage())
        self._has_heard = False

    def receive(self, data: bytes) -> Answer | None:
        """Takes what one read gave, and gives the answer once it is whole."""
        if not data and not self._has_heard:
            raise ConnectionResetError("the connection was closed without an answer")
        self._has_heard = True
        self._parser.receive_data(data)
        try:
            while (event := self._parser.next_event()) is not h11.NEED_DATA:
                if isinstance(event, h11.Response):
                    self._head = event
                elif isinstance(event, h11.Data):
                    self._body += event.data
                elif isinstance(event, h11.EndOfMessage) and self._head:
                    return Answer(self._head.status_code, self._head.headers, bytes(self._body))
                if len(self._body) > _MAX_ANSWER_BYTES:
                    raise OutpassError("bad_response", "The answer is too long. Check the URL.")
        except h11.RemoteProtocolError as error:
            raise OutpassError("bad_response", f"The answer is not valid HTTP: {error}") from None
        return None

    @property
    def leaves_connection_clean(self) -> bool:
        """Only then may it carry another request, which must never read this one's answer."""
        is_done = self._parser.our_state is self._parser.their_state is h11.DONE
        return is_done and self._parser.trailing_data == (b"", False)


class Post:
    """An `Exchange` for a request that is written already."""

    def __init__(self, request: bytes) -> None:
        self.request = request
        self._in_full: Exchange | None = None
        self._was_plain = False

    def receive(self, data: bytes) -> Answer | None:
        if not self._in_full:
            head = _PLAIN_HEAD.match(data)
            if head and int(head[1]) == len(data) - head.end():
                self._was_plain = True
                return Answer(200, (), data[head.end() :])
            self._in_full = Exchange(_ANY_REQUEST)
        return self._in_full.receive(data)

    @property
    def leaves_connection_clean(self) -> bool:
        return self._in_full.leaves_connection_clean if self._in_full else self._was_plain
