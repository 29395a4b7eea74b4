import { config } from "./config.js";
import { connectOutpass } from "./outpass/ui.js";

const outpass = connectOutpass();
const text = (name) => chrome.i18n.getMessage(name);
const $ = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];

function render({ status, credential, user, notice }) {
  for (const element of all("[data-when]")) element.hidden = element.dataset.when !== status;
  const name = user?.name || text("signed_in");
  $("#name").textContent = name;
  $("#email").textContent = user?.email ?? "";
  $("#initial").textContent = [...(user?.name || user?.email || "")][0] ?? "";
  $("#credential").textContent = credential && credential !== "extension_session" ? text(credential) : "";
  $("#notice").textContent = notice ? text(notice) : "";
  document.body.dataset.status = status;
}

function showError({ code, reason }) {
  const name = code === "token_expired" && reason === "task_token" ? "task_token_expired" : code;
  $("#notice").textContent = text(name) || text("failed");
}

function showTab(chosen) {
  for (const tab of all("[role=tab]")) {
    tab.setAttribute("aria-selected", tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    $(`#${tab.getAttribute("aria-controls")}`).hidden = tab !== chosen;
  }
  chosen.focus();
}

/** Runs an action with its button disabled, so that a double click counts once. */
async function busy(button, action) {
  button.disabled = true;
  $("#notice").textContent = "";
  await action().catch(showError);
  button.disabled = false;
}

document.documentElement.lang = text("language");
document.title = $("#title").textContent = chrome.runtime.getManifest().name;
for (const element of all("[data-text]")) element.textContent = text(element.dataset.text);
$("[role=tablist]").hidden = !config.personalTokens && !config.taskTokens;
$("#get-token").hidden = !config.personalTokens;
$("#get-token").href = `${config.url}/connect-extension`;

for (const tab of all("[role=tab]")) {
  const other = tab.nextElementSibling ?? tab.previousElementSibling;
  tab.addEventListener("click", () => showTab(tab));
  tab.addEventListener("keydown", ({ key }) => /^Arrow(Left|Right)$/.test(key) && showTab(other));
}
for (const button of all("#sign-in, #sign-in-again")) {
  button.addEventListener("click", ({ detail: clicks }) => clicks < 2 && busy(button, outpass.signIn));
}
$("#sign-out").addEventListener("click", () => busy($("#sign-out"), outpass.signOut));
$("#token-form").addEventListener("submit", (event) => {
  event.preventDefault();
  busy($("#connect"), async () => {
    await outpass.signInWithToken($("#token").value);
    $("#token").value = "";
    showTab($("#account-tab"));
  });
});

outpass.subscribe(render);
outpass.getState().catch(showError);

// This finds out about a revocation. If it fails for any other reason, the person is still signed in.
const check = () => outpass.me().catch(() => {});
check();
document.addEventListener("visibilitychange", () => document.hidden || check());
