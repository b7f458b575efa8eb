/** Reads where NATS is and how to sign in. Errors name the cause, and never show a secret. */
import { readFile } from "node:fs/promises";
import { X509Certificate } from "node:crypto";
import { checkServerIdentity, createSecureContext, type PeerCertificate } from "node:tls";
import { credsAuthenticator, nkeyAuthenticator } from "@nats-io/transport-node";
import type { Authenticator, ConnectionOptions } from "@nats-io/transport-node";
import { messageOf } from "../../../dss/contract/fault.js";
import { decodeXml } from "../../../xml/encoding.js";
import type { NatsOptions } from "./options.js";

export interface Access {
  /** The servers, for messages. */
  readonly where: string;
  readonly options: ConnectionOptions;
  readonly hasCredentials: boolean;
  /** The servers that the user named, as HOST:PORT. */
  readonly hosts: readonly string[];
  readonly handshake: {
    /** Whether a server has shown a certificate that was accepted. */
    wasMade: boolean;
    /** The server that the client is trying, as HOST:PORT. Absent for the first connection. */
    dialled?: () => string;
  };
  readonly secrets: { readonly tokens: string[]; readonly files: string[] };
}

function serverUrl(given: string): URL {
  const text = given.includes("://") ? given : `nats://${given}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && ["nats:", "tls:"].includes(url.protocol) && url.hostname !== "" && url.pathname.length <= 1) return url;
  const shown = given.replace(/^(\w+:\/\/)?.*@/, "$1");
  throw new Error(`"${shown}" is not the URL of a NATS server. Write nats://HOST:PORT, or tls://HOST:PORT for TLS.`);
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Reads credentials from the URLs as the `nats` command does: a user name without a password is a token. */
function loginIn(urls: readonly URL[]): Pick<NatsOptions, "user" | "password" | "token"> {
  const url = urls.find(({ username }) => username !== "");
  if (url === undefined) return {};
  const user = unescaped(url.username);
  return url.password === "" ? { token: user } : { user, password: unescaped(url.password) };
}

/** Reads a text file, and normalizes whatever encoding, line ends and indentation an editor gave it. */
async function textIn(file: string, what: string): Promise<string> {
  try {
    const lines = decodeXml(await readFile(file)).text.split(/[\r\n]+/);
    return `${lines.map((line) => line.trim()).join("\n")}\n`;
  } catch (error) {
    throw new Error(`The NATS ${what} ${file} cannot be read: ${messageOf(error)}`);
  }
}

async function authenticatorIn(file: string): Promise<Authenticator> {
  const text = await textIn(file, "credentials file");
  const seed = /^SU[A-Z2-7]{56}$/m.exec(text)?.[0] ?? "";
  const authenticator = /BEGIN NATS USER JWT/.test(text)
    ? credsAuthenticator(Buffer.from(text))
    : nkeyAuthenticator(Buffer.from(seed));
  try {
    if (seed !== "" && authenticator("trial")) return authenticator;
  } catch {
    // What the library says of a damaged key is of less use than the message below.
  }
  throw new Error(
    `${file} is not a NATS credentials file. It must be a .creds file, or hold a user's NKey seed (SU…).`,
  );
}

async function tlsFor(
  given: NatsOptions,
  urls: readonly URL[],
  handshake: Access["handshake"],
): Promise<ConnectionOptions["tls"]> {
  if ((given.certificate === undefined) !== (given.key === undefined)) {
    throw new Error("A client certificate for NATS needs both the certificate and its key.");
  }
  const read = (file: string | undefined, what: string) => (file === undefined ? undefined : textIn(file, what));
  const [ca, cert, key] = await Promise.all([
    read(given.ca, "CA file"),
    read(given.certificate, "client certificate"),
    read(given.key, "client key"),
  ]);
  if (!ca && !cert && !given.handshakeFirst && !urls.some(({ protocol }) => protocol === "tls:")) return undefined;
  try {
    if (ca !== undefined) new X509Certificate(ca);
    createSecureContext({ cert, key });
  } catch (error) {
    const files = [given.ca, given.certificate, given.key].filter(Boolean).join(", ");
    throw new Error(`The TLS files for NATS (${files}) must be in PEM form and fit together: ${messageOf(error)}`);
  }
  const options = { ca, cert, key, handshakeFirst: given.handshakeFirst };
  return Object.assign(options, {
    checkServerIdentity: identityCheck(
      urls.map(({ host }) => host),
      handshake,
    ),
  });
}

/**
 * Accepts a certificate for one of the `hosts` that the user named, or for the server that is being dialled, which a
 * verified one has announced. The client's own check would take "localhost" or the first server's name for an address.
 */
export function identityCheck(hosts: readonly string[], handshake: Access["handshake"]) {
  return (_: string, certificate: PeerCertificate): Error | undefined => {
    const names = [handshake.dialled?.() ?? [], hosts].flat().map((host) => host.replace(/^\[|\]?(:\d+)?$/g, ""));
    const problems = names.map((name) => checkServerIdentity(name, certificate));
    handshake.wasMade ||= problems.includes(undefined);
    return problems.includes(undefined) ? undefined : problems[0];
  };
}

export async function accessFor(given: NatsOptions): Promise<Access> {
  const named = [given.servers].flat().flatMap((each) => each.split(","));
  const urls = named.filter((each) => each.trim() !== "").map((each) => serverUrl(each.trim()));
  if (urls.length === 0) throw new Error("No NATS server is named. Give its URL, as in nats://HOST:PORT.");
  const { user, password, token } = (given.user ?? given.token) === undefined ? loginIn(urls) : given;
  if ((user === undefined) !== (password === undefined)) throw new Error("A NATS user needs a name and a password.");
  const authenticator = given.credentials === undefined ? undefined : await authenticatorIn(given.credentials);
  const handshake = { wasMade: false };
  const tls = await tlsFor(given, urls, handshake);
  const present = (...values: (string | undefined)[]) => values.filter((each) => each !== undefined);
  return {
    where: urls.map(({ protocol, host }) => `${protocol}//${host}`).join(", "),
    options: { servers: urls.map(({ host }) => host), user, pass: password, token, authenticator, tls },
    hosts: urls.map(({ host }) => host),
    handshake,
    hasCredentials: [user, token, authenticator, given.certificate].some((each) => each !== undefined),
    secrets: { tokens: present(password, token), files: present(given.credentials, given.key) },
  };
}
