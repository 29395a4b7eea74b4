// Writes the generated files that are committed: the SDK's API types, and the JavaScript that the binary embeds.
// With --check it writes nothing, and fails if a committed file differs from what it would write.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { type BuildOptions, build } from "esbuild";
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

async function bundle(name: string, entry: string, options: BuildOptions = {}): Promise<[string, string][]> {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: [entry],
    outfile: name,
    tsconfig: "tsconfig.base.json",
    bundle: true,
    format: "esm",
    target: "es2022",
    charset: "utf8",
    banner: { js: banner(entry) },
    ...options,
    write: false,
  });
  return outputFiles.map(({ path, text }) => [relative(root, path), text]);
}

async function apiTypes(): Promise<Files> {
  const types = await openapiTypes(readFileSync(join(root, "docs/openapi.json"), "utf8"), {
    defaultNonNullable: false,
  });
  return new Map([["openapi.ts", `${banner("docs/openapi.json")}\n${astToString(types)}`]]);
}

async function embedded(): Promise<Files> {
  const pages = filesUnder(join(root, "pages/src"))
    .filter((path) => dirname(path) === join(root, "pages/src") && /(?<!\.d)\.ts$/.test(path))
    .map((path) => basename(path, ".ts"));
  const bridge = { contents: 'import { startBridge } from "@outpass/sdk/bridge"; startBridge();', resolveDir: root };
  const bundles = await Promise.all([
    ...pages.map((name) => bundle(`pages/${name}.js`, `pages/src/${name}.ts`)),
    // The browser loads this one each time it wakes the worker.
    bundle("sdk/background.js", "sdk/src/background/index.ts", {
      minify: true,
      sourcemap: true,
      banner: { js: "// Generated. Do not edit." },
    }),
    bundle("sdk/ui.js", "sdk/src/ui/index.ts"),
    // Content scripts cannot be modules.
    bundle("sdk/content.js", "sdk/src/ui/index.ts", { format: "iife", globalName: "Outpass" }),
    bundle("sdk/bridge.js", "sdk/src/bridge/index.ts", { format: "iife", entryPoints: undefined, stdin: bridge }),
  ]);
  return new Map(bundles.flat());
}

publish("sdk/src/generated", await apiTypes());
publish("crates/server/assets/generated", await embedded());
