import re
import time

from fuzzing import any_case, fuzz, joined, one_of, text_of
from hypothesis import strategies as st

from outpass_client.postgres._statements import effect_of

MARKS = ("'", '"', "\\", "$", "$$", "$a$", "--", "/*", "*/", "e'", ";", "\n", " ", "é")
BAIT = text_of("'", "\\", "; commit ") | text_of(*MARKS, "; commit ", "; set role x ", "; do ")

LINE_COMMENT = joined(one_of("--"), BAIT.map(lambda it: it.replace("\n", "")), one_of("\n", "\r"))
COMMENT_TEXT = BAIT.map(lambda text: re.sub(r"[*/]", r"\g<0> ", text))


def comment_around(inner):
    return joined(one_of("/*"), COMMENT_TEXT, inner, COMMENT_TEXT, one_of("*/"))


COMMENT = comment_around(one_of("") | comment_around(one_of("")))
GAP = one_of(" ", "\t", "\r\n", "\f") | LINE_COMMENT | COMMENT


@st.composite
def strings(draw):
    """PostgreSQL joins strings that have a line break between them, and reads all as the first."""
    prefix = draw(one_of("", "e", "E"))
    parts = draw(st.lists(BAIT, min_size=1, max_size=3))
    quote = draw(one_of("\\'", "''")) if prefix else "''"
    backslash = "\\\\" if prefix else "\\"
    quoted = ["'" + part.replace("\\", backslash).replace("'", quote) + "'" for part in parts]
    return prefix + draw(one_of("\n", " \r\n\t") | LINE_COMMENT).join(quoted)


@st.composite
def dollar_quotes(draw):
    tag = draw(one_of("$$", "$a$", "$A$", "$_1$", "$é$", "$\u2028$", "$😀$"))
    return tag + (draw(BAIT) + tag).partition(tag)[0] + tag


VALUE = (
    strings()
    | dollar_quotes()
    | BAIT.map(lambda text: '1 as "x' + text.replace('"', '""') + '"')
    | one_of("$1", "1 as a$$", "1 as é$a$", "name'\\'", "1 as commit", "2-1", "2/1")
)

# The gravest first. A `?` stands for any value.
STATEMENTS = {
    "ends_transaction": ["commit", "end", "abort", "begin", "rollback work", "close all"],
    "changes_identity": ["set role x", 'set local "role" = x', "reset all", "reset request . jwt"],
    "unknown": ["set search_path = x", "call f( ? )", "select set_config ( ? )", "execute p"],
    "none": ["select ?", "select ? , ?", "rollback work to s", "update t set role = ?"],
}


@st.composite
def statements(draw, effects):
    effect = draw(one_of(*effects))
    words = draw(one_of(*STATEMENTS[effect])).split()
    return effect, "".join(draw(GAP) + draw(VALUE if it == "?" else any_case(it)) for it in words)


@fuzz(strings() | VALUE, st.lists(statements(STATEMENTS), max_size=2), cases=150)
def test_a_statement_counts_exactly_when_it_is_outside_strings_names_and_comments(value, rest):
    effects, texts = zip(("none", f"select {value}"), *rest, strict=True)
    assert effect_of(";".join(texts)) == min(effects, key=list(STATEMENTS).index)


@fuzz(one_of("", "e'", "e''", "/*"), text_of(*MARKS) | st.text(), cases=40)
def test_no_long_or_unfinished_text_hides_the_statement_before_it_or_takes_long(start, unit):
    text = start + unit * (10_000 // (len(unit) or 1))
    before = time.thread_time()
    assert effect_of(f"commit;{text}") == "ends_transaction"
    assert time.thread_time() - before < 1


def test_an_escape_string_that_goes_on_in_the_next_line_hides_no_statement():
    assert effect_of("select e'a'\n'\\''; commit; --'") == "ends_transaction"
