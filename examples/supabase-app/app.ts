import { readRelayRequest } from "@outpass/sdk/web";
import { outpass, supabase } from "./clients.js";

/** Call this on your sign-in page once someone is signed in, whether just now or before. */
export async function afterSignIn(): Promise<string | undefined> {
  if (!readRelayRequest()) return;
  const result = await outpass.relay().catch(console.error);
  return result?.status === "delivered" ? "You can close this tab." : "Open the extension and try again.";
}

/** Outpass first, while there is still a JWT to name the session with. */
export async function signOut(): Promise<void> {
  await outpass.signOut().finally(() => supabase.auth.signOut());
}
