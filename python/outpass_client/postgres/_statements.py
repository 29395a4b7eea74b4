"""Reads just enough of PostgreSQL's syntax to see how each statement in a query begins."""

import re
from typing import Literal

_TOKEN = re.compile(
    r"""(?P<line_comment> --[^\n\r]* )
      | (?P<comment> /\* )
      # A string goes on if the next one follows a line break, and a backslash then still escapes.
      | (?P<string> e'(?: [^'\\] | \\. | ''
                        | '(?:[ \t\f\v]*+(?:--[^\n\r]*+)?[\n\r])++[ \t\f\v]*+' )*+'?
                  | '[^']*'? )
      | (?P<dollar_quote> \$(?![0-9])[\w\x80-\U0010ffff]*\$ )
      | "[^"]*"?
      | [\w\x80-\U0010ffff][\w$\x80-\U0010ffff]*
      | \S""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL | re.ASCII,
)
_COMMENT_MARK = re.compile(r"/\*|\*/")

_ENDS_TRANSACTION = re.compile(
    r"(begin|start|commit|end|abort|rollback(?!( work| transaction)? to )"
    r"|prepare transaction '|close all) "
)
_CHANGES_IDENTITY = re.compile(
    r"(re)?set (session |local )?(role (?!\.)|(session[ _])?authorization |request ?\. ?jwt)"
    r"|reset all "
)
_MAY_CHANGE_IDENTITY = re.compile(r"^(set|reset|do|call|execute) | (set_config|pg_settings) ")

Effect = Literal["ends_transaction", "changes_identity", "unknown", "none"]


def effect_of(sql: str) -> Effect:
    """What the text says that a query does to the transaction, the role and the claims."""
    statements = _statements_of(sql)
    if any(map(_ENDS_TRANSACTION.match, statements)):
        return "ends_transaction"
    if any(map(_CHANGES_IDENTITY.match, statements)):
        return "changes_identity"
    return "unknown" if any(map(_MAY_CHANGE_IDENTITY.search, statements)) else "none"


def _statements_of(sql: str) -> list[str]:
    """Each as lower-case tokens with a space after each. Comments go, and a string is one `'`."""
    tokens = []
    position = 0
    while token := _TOKEN.search(sql, position):
        position = token.end()
        match token.lastgroup:
            case "comment":
                position = _comment_end(sql, position)
            case "dollar_quote":
                end = sql.find(token[0], position)
                position = len(sql) if end < 0 else end + len(token[0])
                tokens.append("' ")
            case "string":
                tokens.append("' ")
            case None if token[0] == ";":
                tokens.append(";")
            case None:
                tokens.append(token[0].strip('"').replace(";", "").lower() + " ")
    return "".join(tokens).split(";")


def _comment_end(sql: str, position: int) -> int:
    """Comments nest."""
    depth = 1
    for mark in _COMMENT_MARK.finditer(sql, position):
        depth += 1 if mark[0] == "/*" else -1
        if depth == 0:
            return mark.end()
    return len(sql)
