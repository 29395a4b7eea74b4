import type { Principal } from "../common/api.js";

interface PoolClient {
  query(text: string, values?: unknown[]): Promise<{ command: string }>;
  release(destroy?: boolean): void;
  on(event: "error", listener: () => void): unknown;
  off(event: "error", listener: () => void): unknown;
}

interface Pool<Client> {
  connect(): Promise<Client>;
  // node-postgres's last overload takes a callback. TypeScript infers `Client` only if the overloads line up.
  connect(callback: never): void;
}

// auth.uid(), auth.role() and auth.jwt() prefer the three older settings, so a stale one is blanked.
const ASSUME = `SELECT set_config('role', $1, true), set_config('request.jwt.claims', $2, true),
  set_config('request.jwt.claim', '', true), set_config('request.jwt.claim.sub', '', true),
  set_config('request.jwt.claim.role', '', true)`;

const TRANSACTION_CONTROL = /^\s*(begin|start\s+transaction|commit|end|abort|rollback(?!(\s+\w+)?\s+to\b))\b/i;

const claimsOf = (principal: Principal): { role: string } & Record<string, unknown> => ({
  aud: "authenticated",
  sub: principal.user_id,
  sid: principal.credential_id,
  role: "authenticated",
  email: principal.email,
  email_verified: principal.email_verified,
  organization_id: principal.org_id,
  org_role: principal.org_role,
  claims: principal.claims,
  kind: principal.kind,
  scopes: principal.scopes,
  task_id: principal.task_id,
});

/** Runs `work` with a client that stops working afterwards, when its connection may be serving someone else. */
async function lend<Client extends PoolClient, T>(client: Client, work: (client: Client) => Promise<T>): Promise<T> {
  let ended = false;
  const query = (statement: string | { text?: string }, ...rest: unknown[]): unknown => {
    if (ended) return Promise.reject(new Error("This withPrincipal() has ended. Is an `await` missing?"));
    if (TRANSACTION_CONTROL.test(typeof statement === "string" ? statement : (statement?.text ?? ""))) {
      return Promise.reject(
        new Error("withPrincipal() is one transaction, and ending it drops the role. Use a SAVEPOINT."),
      );
    }
    return Reflect.apply(client.query, client, [statement, ...rest]);
  };
  try {
    return await work(
      new Proxy(client, { get: (target, key) => (key === "query" ? query : Reflect.get(target, key)) }),
    );
  } finally {
    ended = true;
  }
}

/**
 * Runs `work` in a node-postgres transaction in which row-level security sees `principal`, or the role `anon` for
 * `null`. It commits if `work` resolves and rolls back otherwise. The database needs `outpass rls install` first.
 */
export async function withPrincipal<Client extends PoolClient, T>(
  pool: Pool<Client>,
  principal: Principal | null,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  if (principal !== null && typeof principal?.credential_id !== "string") {
    throw new TypeError("withPrincipal() needs a principal, or null for an anonymous caller. Is the route guarded?");
  }
  const claims = principal ? claimsOf(principal) : { role: "anon" };
  const client = await pool.connect();
  let broken = false;
  // The pool does not listen to a client that is lent out, and an unheard error would end the process.
  const markBroken = (): void => {
    broken = true;
  };
  client.on("error", markBroken);
  try {
    await client.query("BEGIN");
    await client.query(ASSUME, [claims.role, JSON.stringify(claims)]);
    const result = await lend(client, work);
    // After a failed statement that `work` swallowed, COMMIT rolls back and raises nothing.
    const { command } = await client.query("COMMIT");
    if (command !== "COMMIT") throw new Error("A statement failed inside withPrincipal(), so nothing was committed.");
    return result;
  } catch (error) {
    await client.query("ROLLBACK").catch(markBroken);
    throw error;
  } finally {
    client.off("error", markBroken);
    client.release(broken);
  }
}
