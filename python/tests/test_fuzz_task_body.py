import json

from fuzzing import any_case, damaged, fuzz, joined, one_of, text_of
from hypothesis import strategies as st

from outpass_client._errors import Refusal
from outpass_client._task_body import TaskCheck

SPACE = text_of(" ", "\n", "\t", "\r")
TYPES = one_of("application/json", "application/json; charset=UTF-8", "text/plain", "audio/webm")
ENCODINGS = one_of("utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32-le")
OWN, FOREIGN = ('"7"', "7", '"\\u0037"'), ('"8"', '"07"', "7.5", '["7"]', "null", "{}")


@st.composite
def documents(draw, depth=2):
    """The JSON, and whether it names another task."""
    shape = draw(one_of("object", "array", "wrapped")) if depth else "object"
    if shape == "wrapped":
        return f'{{"inner":{draw(documents(depth - 1))[0]}}}', False
    if shape == "array":
        items = draw(st.lists(documents(depth - 1), max_size=3))
        return f"[{','.join(text for text, _ in items)}]", any(foreign for _, foreign in items)
    ids = draw(st.lists(one_of(*OWN) | one_of(*FOREIGN), max_size=2))
    field = draw(one_of('"session_id"', '"session\\u005fid"'))
    pairs = ['"é":"😀"', *(f"{field}:{it}" for it in ids)]
    return f"{{{','.join(pairs)}}}", any(it in FOREIGN for it in ids)


def status_of(content_type, body, limit=65536):
    try:
        TaskCheck("session_id", limit).run("7", [(b"Content-Type", content_type.encode())], body)
    except Refusal as refusal:
        return refusal.status
    return 200


def tasks_in(value):
    if isinstance(value, list):
        return [task for item in value for task in tasks_in(item)]
    return [value["session_id"]] if isinstance(value, dict) and "session_id" in value else []


@fuzz(SPACE, documents(), ENCODINGS, TYPES, st.integers(0, 400))
def test_json_is_refused_exactly_when_it_names_another_task_or_is_too_long(
    space, document, encoding, content_type, limit
):
    text, is_foreign = document
    body = (space + text).encode(encoding)
    assert status_of(content_type, body) == (403 if is_foreign else 200)
    assert (status_of(content_type, body, limit) == 413) == (len(body) > limit)


BODIES = st.builds(lambda document, encoding: document[0].encode(encoding), documents(), ENCODINGS)


@fuzz(damaged(BODIES, b'"', b"\\", b" ", b"8", b"\x00\xd8", b"\xed\xa0\x80"), TYPES)
def test_a_handler_finds_no_other_task_in_a_damaged_body_that_passed(body, content_type):
    status = status_of(content_type, body)
    assert status in (200, 400, 403)
    try:
        tasks = tasks_in(json.loads(body))
    except ValueError:
        return
    assert status != 200 or all(task in ("7", 7) for task in tasks)


UTF8, OTHERS = ("utf-8", "UTF8", '"utf-8"'), ("utf-16", "utf-7", "utf-8x", '"utf-16le"', "")


@fuzz(st.lists(joined(any_case("charset="), one_of(*UTF8, *OTHERS)), max_size=3))
def test_a_body_passes_only_if_each_charset_in_its_type_is_utf8(charsets):
    is_utf8 = all(it.partition("=")[2] in UTF8 for it in charsets)
    assert status_of("; ".join(["application/json", *charsets]), b"{}") == (200 if is_utf8 else 400)
