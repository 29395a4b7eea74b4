// Writes the generated files that are committed: the SDK's API types, and the JavaScript that the binary embeds.
// With --check it writes nothing, and fails if a committed file differs from what it would write.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import openapiTypes, { astToString } from "openapi-typescript";

type Files = Map<string, string>;

const root = fileURLToPath(new URL("..", import.meta.url));
const checking = process.argv.includes("--check");
const banner = (source: string): string => `// Generated from ${source} by \`npm run build\`. Do not edit.`;

function filesUnder(directory: string): string[] {
  if (!existsSync(directory)) return [];
  return readdirSync(directory, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesUnder(join(directory, entry.name)) : [join(directory, entry.name)],
  );
}

/** Makes `directory` hold exactly `files`, or under --check reports where it does not. */
function publish(directory: string, files: Files): void {
  const absolute = join(root, directory);
  const names = new Set([...files.keys(), ...filesUnder(absolute).map((path) => relative(absolute, path))]);
  for (const name of names) {
    const path = join(absolute, name);
    const wanted = files.get(name);
    if (wanted === (existsSync(path) ? readFileSync(path, "utf8") : undefined)) continue;
    if (checking) {
      console.error(`${directory}/${name} is out of date: run \`npm run build\``);
      process.exitCode = 1;
    } else if (wanted === undefined) {
      rmSync(path);
    } else {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, wanted);
    }
  }
}

async function bundle(entry: string, format: "esm" | "iife" = "esm"): Promise<string> {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: [entry],
    tsconfig: "tsconfig.base.json",
    bundle: true,
    format,
    target: "es2022",
    charset: "utf8",
    banner: { js: banner(entry) },
    write: false,
  });
  return outputFiles.map((file) => file.text).join("");
}

async function apiTypes(): Promise<Files> {
  if (!existsSync(join(root, "docs/openapi.json"))) return new Map();
  const types = await openapiTypes(readFileSync(join(root, "docs/openapi.json"), "utf8"));
  return new Map([["openapi.ts", `${banner("docs/openapi.json")}\n${astToString(types)}`]]);
}

async function embedded(): Promise<Files> {
  const files: Files = new Map();
  const pages = join(root, "pages/src");
  for (const path of filesUnder(pages)) {
    if (dirname(path) !== pages || !/(?<!\.d)\.ts$/.test(path)) continue;
    files.set(join("pages", `${basename(path, ".ts")}.js`), await bundle(`pages/src/${basename(path)}`));
  }
  return files;
}

publish("sdk/src/generated", await apiTypes());
publish("crates/server/assets/generated", await embedded());
