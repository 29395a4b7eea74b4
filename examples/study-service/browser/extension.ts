// The background script of the testers' extension. The popup is the one that `outpass extension new` writes.
import { startOutpass } from "@outpass/sdk/background";

const outpass = startOutpass({
  url: URLS.outpass,
  extension: "study-recorder",
  apiOrigins: [URLS.app],
  taskTokens: true,
});

// It records that a page loaded, and has no permission to learn which.
chrome.tabs.onUpdated.addListener(async (_tab, { status }) => {
  const session_id = status === "complete" && (await outpass.getState()).user?.task_id;
  if (!session_id) return;
  const response = await outpass.fetch(`/api/sessions/${session_id}/events`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ session_id, type: "page_loaded" }),
  });
  if (!response.ok) console.warn(`The event was refused: ${await response.text()}`);
});
