import { expect, onTestFinished, test } from "vitest";
import { newLogin, startOutpass, until } from "../support/index.js";
import { startMailServer } from "./mail-server.js";

async function start(tls: Parameters<typeof startMailServer>[0], edit = (config: string) => config) {
  const mail = await startMailServer(tls);
  onTestFinished(() => mail.stop());
  const server = await startOutpass({ config: edit(mail.config) });
  onTestFinished(() => server.stop());
  return { mail, server };
}

test.each(["tls", "starttls"] as const)("mail goes by %s, as text and HTML", async (tls) => {
  const name = "Bücher <b> & Co";
  const { mail, server } = await start(tls, (config) => `app_name = "${name}"\n${config}`);
  const ada = await server.createUser();
  await server.call("POST", "/v1/signin/email", { body: { email: ada.email } });
  const letter = await mail.take(ada.email, `Sign in to ${name}`);
  expect(letter).toMatchObject({ encrypted: true, from: { name, address: "hello@example.com" } });
  expect(letter.html).toContain(`href="${letter.link}"`);
  expect(letter.html).toContain(`>${letter.code}<`);
  expect(letter.html).not.toContain("<b>");

  const task = await server.admin("POST", "/v1/task-tokens", { user_id: ada.id, task_id: "t1", deliver: "email" });
  expect((await mail.take(ada.email, "task token")).text).toContain(task.token);
  for (const secret of [task.token, letter.link.split("=")[1]]) expect(server.logs).not.toContain(secret);
});

test.each([
  ["an unknown certificate under TLS", "tls", /ca_file.*/, "certificate"],
  ["an unknown certificate under STARTTLS", "starttls", /ca_file.*/, "certificate"],
  ["a server that does not offer STARTTLS", "none", /^$/, "STARTTLS"],
] as const)("neither the password nor a mail goes to %s", async (_name, tls, removed, cause) => {
  const { mail, server } = await start(tls, (config) => config.replace(removed, ""));
  const { id } = await server.createUser();
  const task = await server.admin("POST", "/v1/task-tokens", { user_id: id, task_id: "t1", deliver: "email" });
  expect(task.delivery).toMatchObject({ delivered: false, error: "unavailable" });
  expect([mail.logins, mail.received]).toEqual([[], []]);
  await expect.poll(() => server.logs).toContain(cause);
});

test("with no mail server, localhost prints mail and any other address turns it off", async () => {
  const body = { email: newLogin().email };
  const local = await startOutpass();
  onTestFinished(() => local.stop());
  await local.call("POST", "/v1/signin/email", { body });
  const [code] = await until("the printed code", () => local.logs.match(/^\d{6}$/m));
  expect((await local.call("POST", "/v1/signin/code", { body: { ...body, code } })).status).toBe(200);

  const elsewhere = await startOutpass({ publicUrl: "https://auth.example.com" });
  onTestFinished(() => elsewhere.stop());
  await expect.poll(() => elsewhere.logs).toContain("email sign-in and password reset are off");
  expect((await elsewhere.call("POST", "/v1/signin/email", { body })).body.reason).toBe("mail_off");
});
