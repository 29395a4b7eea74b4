import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { makeDirectory, removeDirectory, until } from "../support/index.js";

export interface Mail {
  to: string;
  from: { name: string; address: string };
  subject: string;
  text: string;
  html: string;
  encrypted: boolean;
  link: string;
  code: string;
}

/** smtp-server with a login, and a certificate that no system trusts. With "none" it does not offer STARTTLS. */
export async function startMailServer(tls: "tls" | "starttls" | "none") {
  const directory = makeDirectory();
  const [key, cert] = [join(directory, "key.pem"), join(directory, "cert.pem")];
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost";
  const extensions = "-addext subjectAltName=DNS:localhost -addext basicConstraints=critical,CA:FALSE";
  execFileSync("openssl", [...`${request} ${extensions}`.split(" "), "-keyout", key, "-out", cert], { stdio: "pipe" });
  const password = randomBytes(12).toString("hex");
  const received: Mail[] = [];
  const logins: string[] = [];
  const smtp = new SMTPServer({
    key: readFileSync(key),
    cert: readFileSync(cert),
    secure: tls === "tls",
    disabledCommands: tls === "none" ? ["STARTTLS"] : [],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth(login, _session, done) {
      logins.push(login.username);
      done(login.password === password ? null : new Error("wrong password"), { user: login.username });
    },
    async onData(stream, session, done) {
      const { from, subject, text, html } = await simpleParser(stream);
      const [link, code] = [/^http\S+$/m, /^\d{6}$/m].map((pattern) => text.match(pattern)?.[0] ?? "");
      const to = session.envelope.rcptTo[0].address;
      received.push({ to, from: from.value[0], subject, text, html, link, code, encrypted: session.secure });
      done();
    },
  });
  // A client that rejects the certificate hangs up, which is what some tests are after.
  smtp.on("error", () => {});
  await once(smtp.listen(0, "127.0.0.1"), "listening");
  return {
    received,
    logins,
    config: `[mail]
host = "localhost"
port = ${smtp.server.address().port}
tls = "${tls === "tls" ? "tls" : "starttls"}"
username = "outpass"
password = "${password}"
from = "hello@example.com"
ca_file = ${JSON.stringify(cert)}
`,
    /** Waits for a mail and removes it. */
    take: (to: string, subject: string): Promise<Mail> =>
      until(`a mail to ${to} about "${subject}"`, () => {
        const index = received.findIndex((mail) => mail.to === to && mail.subject.includes(subject));
        return index < 0 ? undefined : received.splice(index, 1)[0];
      }),
    async stop(): Promise<void> {
      await new Promise((resolve) => smtp.close(resolve));
      removeDirectory(directory);
    },
  };
}
