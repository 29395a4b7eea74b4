import type { Reply } from "./api.js";
import { byId } from "./dom.js";
import { message } from "./messages.js";

/** Shows a new secret, or the link that holds it. It is gone once the dialog closes. */
export function reveal(reply: Reply): void {
  const dialog = byId("reveal") as HTMLDialogElement;
  const secret = byId("secret");
  secret.textContent = String(reply.url ?? reply.token);
  byId("copy").onclick = async () => {
    try {
      await navigator.clipboard.writeText(secret.textContent ?? "");
      byId("copied").textContent = message("copied");
    } catch {
      getSelection()?.selectAllChildren(secret);
      byId("copied").textContent = message("copy-by-hand");
    }
  };
  dialog.onclose = () => {
    secret.textContent = "";
    location.reload();
  };
  dialog.showModal();
}
