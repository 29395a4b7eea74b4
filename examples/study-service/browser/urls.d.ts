/** The three origins. demo/pages.ts fills them in when it bundles a script. */
declare const URLS: Record<"app" | "plugin" | "outpass", string>;
