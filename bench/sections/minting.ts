// Data tokens for a credential that is in memory. Each run is next to one of a warm check of the same credential.
import { issue } from "../../e2e/operations/credentials.js";
import { cores } from "../machine.js";
import { figure, median, type Results, type Row, ratio } from "../results.js";
import { Series, takeTurns } from "../series.js";
import { CONFIG, checkOf, DATABASES, type Stage } from "../stage.js";

export async function minting(stage: Stage): Promise<Results> {
  const rows: Row[] = [];
  for (const database of DATABASES) {
    const node = await stage.node(database, cores.server, `${CONFIG}\n[data_tokens]\nlocal_users = true\n`);
    const credential = await issue(node, "extension_session");
    const checks = new Series(checkOf("warm check", node, credential));
    const tokens = new Series({
      name: "data token",
      method: "POST",
      url: `${node.address}/v1/data-tokens`,
      headers: credential.headers,
      proof: '"token":"eyJ',
    });
    await takeTurns([checks, tokens]);
    rows.push({
      measure: `minting a data token, ${database}: rate to a warm check's`,
      ...ratio(tokens.rates, checks.rates),
      note: `${figure(median(tokens.rates))} and ${figure(median(checks.rates))} a second`,
    });
  }
  return { rows, rates: [] };
}
