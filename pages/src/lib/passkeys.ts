// WebAuthn takes and gives bytes, and the server base64url. Older browsers cannot convert them by themselves.
import { OutpassError } from "@outpass/sdk/web";

interface CreationOptions extends Pick<PublicKeyCredentialCreationOptions, "rp" | "pubKeyCredParams"> {
  challenge: string;
  user: { id: string; name: string; displayName: string };
  excludeCredentials: { id: string; type: "public-key" }[];
}

const decode = (text: string): Uint8Array<ArrayBuffer> =>
  Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (character) => character.charCodeAt(0));

const encode = (bytes: ArrayBuffer): string =>
  btoa(String.fromCharCode(...new Uint8Array(bytes)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

export function createPasskey(options: unknown): Promise<object> {
  const given = options as CreationOptions;
  const publicKey = {
    ...given,
    challenge: decode(given.challenge),
    user: { ...given.user, id: decode(given.user.id) },
    excludeCredentials: given.excludeCredentials.map((known) => ({ ...known, id: decode(known.id) })),
  };
  return ask(() => navigator.credentials.create({ publicKey }), ["attestationObject"]);
}

export function signWithPasskey(options: unknown): Promise<object> {
  const given = options as { challenge: string };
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
