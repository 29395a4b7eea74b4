import posixpath
from urllib.parse import unquote

from fuzzing import fuzz, joined, one_of, text_of
from hypothesis import strategies as st

from outpass_client._guard import Guard

DOT = one_of(".", "%2e", "%2E", "%252e", "%2%65", "%%32e")
SEGMENT = joined(DOT, DOT) | text_of("a", ".", "%", "2", "e", "%2f", "%20", "?")


def is_skipped(target):
    return Guard({"url": "http://127.0.0.1", "skip": ["/admin"]})._skips(target.encode())


@fuzz(one_of("/admin", "/admins", "/api"), st.lists(SEGMENT, max_size=3), cases=300)
def test_a_skipped_path_stays_under_its_prefix_however_often_it_is_decoded(first, rest):
    target = "/".join([first, *rest])
    path = target.partition("?")[0]
    if first == "/admin" and not {".", "%"} & set(path):
        assert is_skipped(target)
    if is_skipped(target):
        while path != unquote(path):
            path = unquote(path)
        assert f"{posixpath.normpath(path)}/".startswith("/admin/")


def test_dots_whose_escapes_are_partly_escaped_are_not_skipped():
    assert not is_skipped("/admin/%2%65%2%65/api")
