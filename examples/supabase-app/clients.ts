import { createWebClient } from "@outpass/sdk/web";
import { createBrowserClient } from "@supabase/ssr";

// The client that your app has already.
export const supabase = createBrowserClient("https://example.supabase.co", "your-publishable-key");

export const outpass = createWebClient({
  url: "http://localhost:8420",
  getLoginToken: async () => (await supabase.auth.getSession()).data.session?.access_token,
});
