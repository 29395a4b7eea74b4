// A content script that does what the page tells it to, and posts back what it got.
const outpass = Outpass.connectOutpass();
const heard = [];
const storageEvents = [];
outpass.subscribe(({ status }) => heard.push(status));
chrome.storage.onChanged.addListener((changes) => storageEvents.push(changes));

const commands = {
  heard: () => heard,
  call: (method, argument) => outpass[method](argument),
  message: (message) => chrome.runtime.sendMessage(message),
  storage: async () => [storageEvents, await chrome.storage.local.get(null).catch(() => "closed")],
  async fetch(url, bytes) {
    const response = await outpass.fetch(url, bytes ? { method: "POST", body: new Uint8Array(bytes) } : {});
    return { status: response.status, text: await response.text() };
  },
};

addEventListener("message", async ({ data }) => {
  if (!data.command) return;
  const running = (async () => commands[data.command](...JSON.parse(data.args)))();
  const result = await running.catch((error) => error.code ?? String(error));
  window.postMessage({ result: JSON.stringify(result ?? null) }, "*");
});
