// Warm checks of an API key with a prefix, a header, a scope, a rate limit and a quota, against those with none.
import { guardedRequest, issue } from "../../e2e/operations/credentials.js";
import type { Outpass } from "../../e2e/support/index.js";
import { cores } from "../machine.js";
import { type Results, type Row, ratio } from "../results.js";
import { Series, takeTurns } from "../series.js";
import { CONFIG, checkOf, DATABASES, type Stage } from "../stage.js";
import type { Target } from "../wrk.js";

const GUARDED_RULE = 'path = "/api/tasks/{task}/events"\n';
const ALL_ON = `${CONFIG.replace(GUARDED_RULE, `${GUARDED_RULE}key_scope = "events:read"\n`)}
[api_keys]
prefix = "acme_"
header = "X-API-Key"
scopes = ["events:read", "events:write"]
rate_limit = { requests = 100_000_000, seconds = 60 }
monthly_quota = 10_000_000_000
`;

async function limitedKey(node: Outpass): Promise<Target> {
  const org = await node.admin<{ id: string }>("POST", "/v1/orgs", { name: "Acme" });
  const check = async (scopes: string[]): Promise<[Target, Response]> => {
    const wanted = { name: "Shop", level: "read", scopes };
    const { id, token } = await node.admin<{ id: string; token: string }>(
      "POST",
      `/v1/orgs/${org.id}/api-keys`,
      wanted,
    );
    const target = checkOf("API key under limits", node, { id, headers: { "X-API-Key": token } });
    return [target, await fetch(target.url, { headers: { ...guardedRequest, ...target.headers } })];
  };
  const [[, unscoped], [target, passed]] = [await check([]), await check(["events:read"])];
  if (unscoped.status !== 403 || !passed.headers.get("RateLimit")?.includes('"month"'))
    throw new Error("The scope or the limits are not in force");
  return target;
}

export async function limits(stage: Stage): Promise<Results> {
  const rows: Row[] = [];
  for (const database of DATABASES) {
    const plain = await stage.node(database, cores.server);
    const on = new Series(await limitedKey(await stage.node(database, cores.server, ALL_ON)));
    const off = new Series(checkOf("API key", plain, await issue(plain, "api_key")));
    // Every key's usage is counted, so only another kind shows what that costs.
    const unmetered = new Series(checkOf("personal token", plain, await issue(plain, "personal_token")));
    await takeTurns([off, on, unmetered]);
    const measure = `API key under limits, ${database}: rate to`;
    rows.push(
      { measure: `${measure} that with none`, ...ratio(on.rates, off.rates), atLeast: 0.9 },
      { measure: `${measure} a personal token's`, ...ratio(on.rates, unmetered.rates) },
    );
  }
  return { rows, rates: [] };
}
