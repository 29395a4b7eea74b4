// An extension page that does nothing by itself. Tests drive the SDK from it.
import { connectOutpass } from "./outpass/ui.js";

globalThis.outpass = connectOutpass();

/** Resolves to the error's code where the promise would reject. */
globalThis.codeOf = (promise) =>
  promise.then(
    () => "no error",
    (error) => (error.name === "OutpassError" ? error.code : error.name),
  );

globalThis.writes = [];
chrome.storage.local.onChanged.addListener((changes) => writes.push(JSON.stringify(changes)));

globalThis.settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

globalThis.storedKeys = async () => {
  const database = await settled(indexedDB.open("outpass"));
  const keys = await settled(database.transaction("keys").objectStore("keys").getAll());
  database.close();
  return keys;
};
