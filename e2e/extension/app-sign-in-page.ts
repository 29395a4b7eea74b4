import { createWebClient, readRelayRequest } from "@outpass/sdk/web";

/** What an app's own sign-in page runs once the person is signed in. */
export async function afterSignIn(url: string, getLoginToken?: () => Promise<string>): Promise<void> {
  if (!readRelayRequest()) return;
  const outpass = createWebClient({ url, getLoginToken });
  const { status } = await outpass.relay();
  document.body.textContent = status === "delivered" ? "You can close this tab." : "Try again from the extension.";
}
