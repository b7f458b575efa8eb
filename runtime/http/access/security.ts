/** Turns a node's security options into what its listeners need. Whatever is wrong stops it from listening. */
import { X509Certificate } from "node:crypto";
import path from "node:path";
import { createSecureContext } from "node:tls";
import { messageOf } from "../../dss/contract/fault.js";
import type { PeerOptions } from "../../link/dial.js";
import { locate } from "../../store/locate.js";
import { readRequired, readSecurityFile, tokenProblem, type SecuritySettings } from "./security-file.js";
import { TokenAuthenticator } from "./token-authenticator.js";

export interface SecurityOptions {
  /** Callers must show this token, and are then operators. */
  readonly token?: string;
  /** A security file: tokens with their roles, and the tokens that this node shows to its peers. */
  readonly security?: string;
  /** PEM files. With them, every port of the node speaks TLS only. */
  readonly tls?: {
    /** The path of the PEM file with the node's certificate. */
    readonly certificate: string;
    /** The path of the PEM file with its private key. */
    readonly key: string;
  };
}

export interface Security {
  readonly authenticator: TokenAuthenticator;
  readonly tls: { readonly cert: Buffer; readonly key: Buffer } | undefined;
  readonly peers: Readonly<Record<string, PeerOptions>>;
  /** What the node must never give out. */
  readonly secrets: { readonly tokens: readonly string[]; readonly files: readonly string[] };
  readonly warnings: readonly string[];
}

const MIN_GOOD_TOKEN = 16;

async function readCertificate(file: string): Promise<Buffer> {
  const pem = await readRequired(file, "certificate");
  if (pem.includes("CERTIFICATE-----")) return pem;
  throw new Error(`${file} holds no certificate in PEM form.`);
}

async function peersOf(listed: SecuritySettings["Peers"], folder: string): Promise<Security["peers"]> {
  const peers: Record<string, PeerOptions> = {};
  for (const { Url, Token, Certificate } of listed) {
    peers[Url] = {
      token: Token,
      ca: Certificate === undefined ? undefined : await readCertificate(locate(Certificate, folder).path),
    };
  }
  return peers;
}

async function readTls(certificateFile: string, keyFile: string, warnings: string[]): Promise<Security["tls"]> {
  const tls = { cert: await readCertificate(certificateFile), key: await readRequired(keyFile, "key") };
  if (!tls.key.includes("PRIVATE KEY-----")) throw new Error(`${keyFile} holds no private key in PEM form.`);
  if (tls.key.includes("ENCRYPTED")) throw new Error(`${keyFile} has a passphrase. Remove it with: openssl pkey`);
  try {
    createSecureContext(tls);
  } catch (cause) {
    const why = /mismatch/.test(messageOf(cause)) ? "The key is another certificate's." : messageOf(cause);
    throw new Error(`Cannot use ${certificateFile} with ${keyFile}. ${why}`, { cause });
  }
  const { validTo } = new X509Certificate(tls.cert);
  if (Date.parse(validTo) < Date.now()) warnings.push(`${certificateFile} expired on ${validTo}. Renew it.`);
  return tls;
}

/** Files are relative to the current folder, or else to the node's root. */
export async function loadSecurity({ token, security, tls }: SecurityOptions, root: string): Promise<Security> {
  const find = (name: string): string => {
    const here = locate(name, ".");
    const there = here.exists ? here : locate(name, root);
    return (there.exists ? there : here).path;
  };
  const securityFile = security === undefined ? undefined : find(security);
  const keyFile = tls && find(tls.key);
  const { Users, Peers } = securityFile === undefined ? { Users: [], Peers: [] } : await readSecurityFile(securityFile);
  const users = [...Users];
  if (token !== undefined) {
    const problem = tokenProblem(token);
    if (problem !== undefined) throw new Error(`The token cannot be used. ${problem}`);
    if (users.some(({ Token }) => Token === token)) {
      throw new Error(`The operator's token is also a user's in ${securityFile}. Give it in one place only.`);
    }
    users.push({ Name: "operator", Token: token, Role: "operator", Rules: [] });
  }

  const warnings: string[] = [];
  if (users.some(({ Token }) => Token.length < MIN_GOOD_TOKEN)) {
    warnings.push(`A token of under ${MIN_GOOD_TOKEN} characters can be guessed. Make one with: openssl rand -hex 24`);
  }
  if (securityFile !== undefined && users.length === 0) {
    warnings.push(`${securityFile} has no users, so every program on this machine is an operator of this node.`);
  }
  return {
    authenticator: new TokenAuthenticator(users),
    tls: tls && (await readTls(find(tls.certificate), keyFile!, warnings)),
    peers: securityFile === undefined ? {} : await peersOf(Peers, path.dirname(securityFile)),
    secrets: {
      tokens: [...users, ...Peers].flatMap(({ Token }) => Token ?? []),
      files: [securityFile, keyFile].filter((file) => file !== undefined),
    },
    warnings,
  };
}
