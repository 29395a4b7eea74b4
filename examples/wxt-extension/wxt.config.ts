import { defineConfig } from "wxt";

const outpassUrl = new URL(process.env.OUTPASS_URL ?? "http://localhost:8420");

export default defineConfig({
  manifestVersion: 3,
  imports: false,
  vite: () => ({ define: { OUTPASS_URL: JSON.stringify(outpassUrl.origin) } }),
  manifest: ({ browser }) => ({
    name: "Outpass with WXT",
    permissions: ["storage", "alarms"],
    ...(browser === "firefox"
      ? {
          browser_specific_settings: {
            gecko: {
              id: "wxt-example@outpass.invalid",
              data_collection_permissions: { required: ["authenticationInfo"] },
            },
          },
        }
      : { minimum_chrome_version: "140", externally_connectable: { matches: [`${outpassUrl.origin}/*`] } }),
  }),
  hooks: {
    "entrypoints:resolved"(_wxt, entrypoints) {
      // In Firefox, a pattern with a port matches nothing.
      const matches = [`${outpassUrl.protocol}//${outpassUrl.hostname}/*`];
      for (const entrypoint of entrypoints)
        if (entrypoint.type === "content-script") entrypoint.options.matches = matches;
    },
  },
});
