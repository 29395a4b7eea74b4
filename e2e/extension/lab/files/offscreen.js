import { connectOutpass } from "./outpass/ui.js";

connectOutpass().subscribe(({ status }) => new BroadcastChannel("offscreen").postMessage(status));
