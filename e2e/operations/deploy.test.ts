import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { binary, repository } from "../support/index.js";

const deploy = join(repository, "deploy");
const run = (command, ...args) => execFileSync(command, args, { cwd: deploy, encoding: "utf8", stdio: "pipe" });

test("the production config is valid, with the flags that the systemd unit gives", () => {
  const [, flags] = /^ExecStart=\S+ serve (.+)$/m.exec(readFileSync(join(deploy, "outpass.service"), "utf8"));
  expect(run(binary, "config", "check", ...flags.replace("/etc/outpass/", "").split(" "))).toContain("valid");
});

test("Caddy reads the TLS config, which leads from that config's public host to Outpass", () => {
  const adapted = JSON.parse(run("caddy", "adapt", "--adapter", "caddyfile", "--config", "Caddyfile-tls"));
  const [{ listen, routes }] = Object.values(adapted.apps.http.servers);
  const [, host] = /public_url = "https:\/\/(.+?)"/.exec(readFileSync(join(deploy, "outpass.toml"), "utf8"));
  expect([listen, routes[0].match]).toEqual([[":443"], [{ host: [host] }]]);
  expect(JSON.stringify(routes)).toContain('"dial":"127.0.0.1:8420"');
});
