import { config } from "./config.js";
import { startOutpass } from "./outpass/background.js";

// Call your API from here with `outpass.fetch(url)`. The popup has the same methods.
export const outpass = startOutpass(config);
