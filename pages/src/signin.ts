import { finishSignIn } from "./lib/finish-signin.js";
import { handleForms } from "./lib/forms.js";

handleForms({ "signed-in": finishSignIn });
document.getElementById("continue")?.addEventListener("click", finishSignIn);
