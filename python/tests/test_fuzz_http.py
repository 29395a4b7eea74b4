import h11
from fuzzing import CUTS, any_case, cut, damaged, fuzz, one_of, text_of
from hypothesis import strategies as st

from outpass_client import OutpassError
from outpass_client._http import Exchange, Post

OK = b"HTTP/1.1 200 OK\r\n"
PIECES = (b"\r\n", b"\n", b"0", b"f", b"-", b" ", OK, b"content-length: 1\r\n", b"null")
BODIES = st.binary(max_size=20) | st.lists(one_of(*PIECES), max_size=4).map(b"".join)


@st.composite
def replies(draw):
    """The bytes, the status and the body."""
    status, body = draw(one_of(200, 200, 401, 503)), draw(BODIES)
    interim = draw(one_of("", "", "HTTP/1.1 103 Early Hints\r\n\r\n"))
    others = draw(text_of("date: content-length: 1\r\n", "cache-control: no-store\r\n"))
    if draw(st.booleans()):
        framing, sent = f"{draw(any_case('content-length'))}: {len(body)}", body
    else:
        chunks = [*cut(body, draw(CUTS)), b""]
        framing = "transfer-encoding: chunked"
        sent = b"".join(b"%x\r\n%b\r\n" % (len(chunk), chunk) for chunk in chunks)
    head = f"{interim}HTTP/1.1 {status} OK\r\n{others}{framing}\r\n\r\n"
    return head.encode() + sent, status, body


@st.composite
def nearly_plain_replies(draw):
    body = draw(BODIES)
    length = st.integers(max(len(body) - 1, 0), len(body) + 1).map(b"content-length: %d".__mod__)
    other = one_of(b"date: a", b"date: ", b"connection: close", b"transfer-encoding: chunked")
    lines = draw(st.lists(length | other, max_size=3))
    return OK + b"".join(line + b"\r\n" for line in lines) + b"\r\n" + body


def outcome_of(reader, data):
    try:
        answer = reader.receive(data) or reader.receive(b"")
    except OutpassError as error:
        return error.code
    return answer.status, answer.body, reader.leaves_connection_clean


def by_h11(data):
    request = h11.Request(method="GET", target="/", headers=[("host", "outpass")])
    return outcome_of(Exchange(request), data)


@fuzz(replies(), CUTS)
def test_a_reply_reads_back_as_its_parts_and_as_incomplete_before_its_end(reply, places):
    data, status, body = reply
    post = Post(b"")
    *early, answer = map(post.receive, cut(data, places))
    assert not any(early)
    assert (answer.status, answer.body, post.leaves_connection_clean) == (status, body, True)
    assert outcome_of(Post(b""), data + OK) == (status, body, False)
    assert outcome_of(Post(b""), data[:-1]) == "bad_response"


@fuzz(nearly_plain_replies() | damaged(nearly_plain_replies(), *PIECES), cases=250)
def test_the_short_cut_reads_a_reply_as_h11_does(data):
    assert outcome_of(Post(b""), data) == by_h11(data)


@fuzz(damaged(replies().map(lambda reply: reply[0]), *PIECES), CUTS)
def test_a_damaged_reply_is_a_bad_response_and_never_a_principal(data, places):
    post = Post(b"")
    try:
        next(filter(None, map(post.receive, [*cut(data, places), b""]))).decision().principal()
    except OutpassError as error:
        assert error.code == "bad_response"
    else:
        raise AssertionError("it was taken for a principal")


def test_a_plain_reply_with_two_lengths_is_refused():
    data = OK + b"content-length: 9\r\ncontent-length: 2\r\n\r\n{}"
    assert outcome_of(Post(b""), data) == "bad_response"
