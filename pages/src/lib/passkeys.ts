// WebAuthn takes and gives bytes, and the server base64url. Browsers from before 2025 cannot convert them by themselves.
import { OutpassError } from "@outpass/sdk/web";

interface Encoded {
  challenge: string;
  user: { id: string };
  excludeCredentials?: { id: string }[];
}

const decode = (text: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (character) => character.charCodeAt(0));

const encode = (bytes: ArrayBuffer): string =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

export function createPasskey(options: unknown): Promise<object> {
  const given = options as Encoded;
  const publicKey = {
    ...given,
    challenge: decode(given.challenge),
    user: { ...given.user, id: decode(given.user.id) },
    excludeCredentials: given.excludeCredentials?.map((known) => ({ ...known, id: decode(known.id) })),
  } as PublicKeyCredentialCreationOptions;
  return ask(() => navigator.credentials.create({ publicKey }), ["attestationObject"]);
}

export function signWithPasskey(options: unknown): Promise<object> {
  const given = options as Encoded;
  const publicKey = { ...given, challenge: decode(given.challenge) };
  return ask(() => navigator.credentials.get({ publicKey }), ["authenticatorData", "signature", "userHandle"]);
}

const REASONS: Record<string, string> = {
  NotAllowedError: "passkey_cancelled",
  AbortError: "passkey_cancelled",
  InvalidStateError: "passkey_known",
};

async function ask(prompt: () => Promise<Credential | null>, fields: string[]): Promise<object> {
  try {
    const { id, rawId, type, response } = (await prompt()) as PublicKeyCredential;
    const encoded = ["clientDataJSON", ...fields].map((field) => [field, encode(Reflect.get(response, field))]);
    return { id, type, rawId: encode(rawId), response: Object.fromEntries(encoded) };
  } catch (failure) {
    const reason = (failure instanceof Error && REASONS[failure.name]) || "passkey_unsupported";
    throw new OutpassError("invalid_request", String(failure), { status: 400, reason });
  }
}
