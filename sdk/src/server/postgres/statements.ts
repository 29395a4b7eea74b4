// Reads just enough of PostgreSQL's syntax to see how each statement in a query begins.

const TOKEN = new RegExp(
  [
    /--[^\n\r]*/,
    /\/\*/,
    // A string goes on if the next one follows a line break, and a backslash then still escapes.
    /e'[^'\\]*(?:(?:\\.|''|'(?:[ \t\f\v]*(?:--[^\n\r]*)?[\n\r])+[ \t\f\v]*')[^'\\]*)*'?/,
    /'[^']*'?/,
    /"[^"]*"?/,
    /\$(?:[a-z_\x80-\uffff][\w\x80-\uffff]*)?\$/,
    /[\w\x80-\uffff][\w$\x80-\uffff]*/,
    /\S/,
  ]
    .map((part) => part.source)
    .join("|"),
  "gis",
);

const ENDS_TRANSACTION =
  /^(begin|start|commit|end|abort|rollback(?!( work| transaction)? to )|prepare transaction '|close all) /;
const CHANGES_IDENTITY =
  /^(re)?set (session |local )?(role (?!\.)|(session[ _])?authorization |request ?\. ?jwt)|^reset all /;
const MAY_CHANGE_IDENTITY = /^(set|reset|do|call|execute) | (set_config|pg_settings) /;

/** Where the comment that opens before `from` ends. Comments nest. */
function commentEnd(sql: string, from: number): number {
  const mark = /\/\*|\*\//g;
  mark.lastIndex = from;
  for (let depth = 1; depth > 0; ) {
    const found = mark.exec(sql);
    if (!found) return sql.length;
    depth += found[0] === "/*" ? 1 : -1;
  }
  return mark.lastIndex;
}

/** Each statement as lower-case tokens with a space after each. Comments are left out, and a string is one `'`. */
function statementsOf(sql: string): string[] {
  let tokens = "";
  TOKEN.lastIndex = 0;
  for (let found = TOKEN.exec(sql); found; found = TOKEN.exec(sql)) {
    const [token] = found;
    if (token === "/*") {
      TOKEN.lastIndex = commentEnd(sql, TOKEN.lastIndex);
    } else if (/^\$.*\$$/s.test(token)) {
      const end = sql.indexOf(token, TOKEN.lastIndex);
      TOKEN.lastIndex = end < 0 ? sql.length : end + token.length;
      tokens += "' ";
    } else if (/^e?'/i.test(token)) {
      tokens += "' ";
    } else if (!token.startsWith("--")) {
      tokens += token === ";" ? token : `${token.replace(/[";]/g, "").toLowerCase()} `;
    }
  }
  return tokens.split(";");
}

export type Effect = "ends_transaction" | "changes_identity" | "unknown" | "none";

/** What the text says that a query does to the transaction, the role and the claims. */
export function effectOf(sql: string): Effect {
  const statements = statementsOf(sql);
  const any = (pattern: RegExp): boolean => statements.some((statement) => pattern.test(statement));
  if (any(ENDS_TRANSACTION)) return "ends_transaction";
  if (any(CHANGES_IDENTITY)) return "changes_identity";
  return any(MAY_CHANGE_IDENTITY) ? "unknown" : "none";
}
