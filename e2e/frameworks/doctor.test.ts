// `outpass doctor` on real builds. sign-in.test.ts runs it on each build that it has just seen working.
import { generateKeyPairSync } from "node:crypto";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { editFile, launchChromium, startOutpass } from "../support/index.js";
import { Project } from "./project.js";

const APP = "https://app.example.com";
const STORE_ID = "b".repeat(32);
const builds = {};
let server, project;
let copies = 0;

beforeAll(async () => {
  server = await startOutpass({ config: `web_origins = ["${APP}"]` });
  await server.run("extension", "add", "notes", "--chrome-id", STORE_ID);
  project = await Project.create("wxt", server);
  for (const target of ["chrome", "firefox"]) builds[target] = await project.build(target);
});
afterAll(() => server?.stop());

/** A copy of a build. `change` gets its manifest, and a function that changes or adds a file. */
function variant(target, change = () => {}) {
  const directory = join(server.directory, `copy ${copies++} é`);
  cpSync(builds[target], directory, { recursive: true });
  const manifest = JSON.parse(readFileSync(join(directory, "manifest.json"), "utf8"));
  change(manifest, (name, edit) => {
    writeFileSync(join(directory, name), "", { flag: "a" });
    editFile(join(directory, name), edit);
  });
  writeFileSync(join(directory, "manifest.json"), JSON.stringify(manifest));
  return directory;
}

async function examine(directory, ...flags) {
  const { code, stdout } = await server.cli(["doctor", directory, "--json", ...flags]);
  const report = JSON.parse(stdout);
  expect(code).toBe(report.findings.length ? 1 : 0);
  return report;
}
const codes = async (...args) => (await examine(...args)).findings.map(({ code }) => code);

const flagsFor = (target) => (target === "chrome" ? ["--chrome-id", STORE_ID] : []);
const bridgeIn = (manifest) => manifest.content_scripts.at(-1);
const withOption = (option) => (text) => text.replace(/extension:.notes./, (found) => `${found},${option}`);

test("it names the id that Chromium gives a folder or a key, and its fix works as printed", async () => {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const link = join(server.directory, "link");
  symlinkSync(variant("chrome"), link);
  const pem = generateKeyPairSync("rsa", { modulusLength: 2048 }).publicKey.export({ type: "spki", format: "pem" });
  const withKey = variant("chrome", (manifest) => Object.assign(manifest, { key: pem }));

  for (const [directory, code] of [
    [`${link}/`, "no_fixed_id"],
    [withKey, "wrong_id"],
  ]) {
    const id = await browser.installExtension(directory);
    const { findings } = await examine(directory);
    expect(findings).toMatchObject([{ code, problem: expect.stringContaining(id) }]);
    await server.run(...findings[0].fix.match(/`outpass (.*?)`/)[1].split(" "));
    expect(await codes(directory)).toEqual([]);
  }
});

test.each([
  ["chrome", "is from a store", () => {}],
  ["chrome", "has a config.js of its own", (_, file) => file("config.js", () => 'x = {\n url: "https://a.example" }')],
  [
    "chrome",
    "signs in on the app's own page",
    (manifest, file) => {
      manifest.externally_connectable.matches = [`${APP}/*`];
      file("background.js", withOption(`signInUrl:"${APP}/login"`));
    },
  ],
  [
    "chrome",
    "puts that page's URL together at run time",
    (manifest, file) => {
      manifest.externally_connectable.matches = [`${APP}/*`];
      file("background.js", (text) => `const app="${APP}";${withOption('signInUrl:app+"/login"')(text)}`);
    },
  ],
  ["chrome", "has another library's signInUrl", (_, file) => file("a.js", () => '({signInUrl:"https://a.example"})')],
  [
    "firefox",
    "has its name in a variable",
    (_, file) =>
      file("background.js", (text) => `const id="notes";${text.replace(/extension:.notes./, "extension:id")}`),
  ],
  ["firefox", "has the key of another Chromium id", (manifest) => Object.assign(manifest, { key: "AAAA" })],
  ["firefox", "has a background page", (manifest) => Object.assign(manifest, { background: { page: "popup.html" } })],
  ["firefox", "names its bridge from the root", (manifest) => bridgeIn(manifest).js.fill("/outpass-bridge.js")],
  [
    "firefox",
    "has a port in its own pattern",
    (manifest) => manifest.content_scripts[0].matches.push(`${server.url}/*`),
  ],
  [
    "firefox",
    "registers its bridge from code",
    (manifest, file) => {
      const script = { id: "bridge", ...manifest.content_scripts.pop() };
      Object.assign(manifest, { permissions: ["storage", "alarms", "scripting"], host_permissions: script.matches });
      file("background.js", (text) => `${text};browser.scripting.registerContentScripts([${JSON.stringify(script)}])`);
    },
  ],
])("a %s build that %s has no finding", async (target, _, change) => {
  expect(await examine(variant(target, change), ...flagsFor(target))).toEqual({ findings: [], notes: [] });
});

test.each([
  ["chrome", "split_incognito", (manifest) => Object.assign(manifest, { incognito: "split" })],
  ["chrome", "no_fixed_id", (manifest) => Object.assign(manifest, { key: "$CRX_PUBLIC_KEY" })],
  ["chrome", "not_connectable", (_, file) => file("background.js", withOption(`signInUrl:"${APP}/login"`))],
  [
    "chrome",
    "unlisted_origin",
    (manifest, file) => {
      manifest.externally_connectable.matches = ["https://a.example/*"];
      file("background.js", withOption('signInUrl:"https://a.example/login"'));
    },
  ],
  ["firefox", "manifest_version", (manifest) => Object.assign(manifest, { manifest_version: 2 })],
  ["firefox", "not_registered", (_, file) => file("background.js", (text) => text.replaceAll("notes", "other"))],
  ["firefox", "no_bridge", (manifest) => bridgeIn(manifest).js.fill("content-scripts/content.js")],
  ["firefox", "port_in_pattern", (manifest) => bridgeIn(manifest).matches.fill(`${server.url}/*`)],
  ["firefox", "port_in_pattern", (manifest) => manifest.content_scripts[0].matches.push("http://127.0.0.1:*/*")],
])("a %s build with a true fault gets %s alone", async (target, code, change) => {
  expect(await codes(variant(target, change), ...flagsFor(target))).toEqual([code]);
});

test("a Firefox build with no id works as a temporary add-on, so it gets a note and no finding", async () => {
  const directory = variant("firefox", (manifest) => delete manifest.browser_specific_settings);
  expect(await server.run("doctor", directory)).toMatch(/agree\.\nnote: no_gecko_id: /);
});

test("an API that the manifest gives no access to gets a note, until its fix is made", async () => {
  const apis = `apiOrigins:["https://api.example.com:8443",'${server.url}',\`https://b.example.org\`],x:["https://c.test"]`;
  const notesWith = async (host_permissions) => {
    const directory = variant("firefox", (manifest, file) => {
      Object.assign(manifest, { host_permissions });
      file("background.js", withOption(apis));
    });
    const { findings, notes } = await examine(directory);
    expect(findings).toEqual([]);
    return notes.map(({ code, fix }) => [code, fix.split('"')[1]]);
  };
  expect(await notesWith(["https://*.example.org/*"])).toEqual([["no_host_permission", "https://api.example.com/*"]]);
  expect(await notesWith(["https://*.example.org/*", "https://api.example.com/*"])).toEqual([]);
});

test("given the project's folder, it names a build", async () => {
  const { code, stderr } = await server.cli(["doctor", project.directory]);
  expect(code).not.toBe(0);
  expect(stderr).toContain(builds.chrome);
});

test("it finds a registration beyond the first page of the list", async () => {
  for (let n = 0; n < 200; n++) await server.admin("POST", "/v1/extensions", { id: `other-${n}`, name: "Other" });
  expect(await codes(builds.firefox)).toEqual([]);
});
