import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { Hono } from "hono";

export type Urls = typeof URLS;

const source = (name: string): string => fileURLToPath(new URL(`../browser/${name}`, import.meta.url));

async function bundle(name: string, urls: Urls): Promise<string> {
  const define = { URLS: JSON.stringify(urls) };
  const { outputFiles } = await build({
    entryPoints: [source(name)],
    define,
    bundle: true,
    format: "esm",
    write: false,
  });
  return outputFiles.map((file) => file.text).join("");
}

async function pages(name: string, urls: Urls, framedBy: string): Promise<Hono> {
  const html = await readFile(source(`${name}.html`), "utf8");
  const style = await readFile(source("style.css"), "utf8");
  const script = await bundle(`${name}.ts`, urls);
  const policy = `default-src 'self' ${Object.values(urls).join(" ")}; script-src 'self'; frame-ancestors ${framedBy}`;
  return new Hono()
    .get("/", (c) => c.html(html, 200, { "Content-Security-Policy": policy }))
    .get("/style.css", (c) => c.body(style, 200, { "Content-Type": "text/css" }))
    .get("/script.js", (c) => c.body(script, 200, { "Content-Type": "text/javascript" }));
}

export const appPages = (urls: Urls): Promise<Hono> => pages("app", urls, "'none'");
export const pluginPages = (urls: Urls): Promise<Hono> => pages("plugin", urls, urls.app);

/** Gives a starter extension this service's background script. */
export async function writeExtension(directory: string, urls: Urls): Promise<void> {
  await writeFile(join(directory, "background.js"), await bundle("extension.ts", urls));
}
