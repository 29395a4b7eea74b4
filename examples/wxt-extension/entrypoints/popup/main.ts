import { connectOutpass } from "@outpass/sdk/ui";
import { api } from "../../api/client";

const outpass = connectOutpass();
const element = (id: string): HTMLElement => document.getElementById(id) as HTMLElement;

function showError(error: Error): void {
  element("error").textContent = error.message;
}

async function showPerson(): Promise<void> {
  const { email } = await api.me();
  element("email").textContent = email;
}

async function signOut(): Promise<void> {
  try {
    await api.endSession({ id: (await api.me()).credential_id });
  } finally {
    await outpass.signOut();
  }
}

outpass.subscribe(({ status }) => {
  document.body.dataset.status = status;
  element("sign-in").hidden = status === "signed_in";
  element("sign-out").hidden = element("email").hidden = status !== "signed_in";
  element("error").textContent = "";
  if (status === "signed_in") showPerson().catch(showError);
});
element("sign-in").addEventListener("click", () => outpass.signIn().catch(showError));
element("sign-out").addEventListener("click", () => signOut().catch(showError));
