/**
 * Knows the users. Tokens are looked up by their digest, so the time taken says nothing of how near a guess was.
 * A browser gets a ticket in place of the token: it expires, is good on one port, and outlives a restart.
 */
import { createHmac, hash, timingSafeEqual } from "node:crypto";
import { normalPath } from "../../dss/contract/path.js";
import type { Authenticator, Grant, Role } from "../../link/grant.js";
import type { User } from "./security-file.js";

export class Caller implements Grant {
  /** Longest path first, and "/" last. */
  readonly rules: readonly { readonly path: string; readonly role: Role | undefined }[];
  readonly name: string;

  constructor({ Name, Role, Rules }: Omit<User, "Token">) {
    this.name = Name;
    const roles = new Map([{ Path: "/", Role }, ...Rules].map(({ Path, Role }) => [normalPath(Path), Role]));
    this.rules = [...roles]
      .map(([path, role]) => ({ path, role: role === "none" ? undefined : role }))
      .sort((a, b) => b.path.length - a.path.length);
  }

  /** Whether the node has no users, so that this stands for every caller. */
  get isAnyone(): boolean {
    return this === ANYONE;
  }

  roleAt(servicePath: string): Role | undefined {
    if (this.rules.length === 1) return this.rules[0]!.role;
    const wanted = `${normalPath(servicePath)}/`;
    return this.rules.find(({ path }) => path === "/" || wanted.startsWith(`${path}/`))!.role;
  }
}

const ANYONE: Caller = new Caller({ Name: "", Role: "operator", Rules: [] });
const digestOf = (token: string): string => hash("sha256", token, "base64");
const seal = (digest: string, port: number, expiry: string): Buffer =>
  createHmac("sha256", digest).update(`${port} ${expiry}`).digest();

/** Without users it lets everyone in as an operator. */
export class TokenAuthenticator implements Authenticator {
  private readonly callers: ReadonlyMap<string, Caller>;

  constructor(users: readonly User[]) {
    this.callers = new Map(users.map((user) => [digestOf(user.Token), new Caller(user)]));
  }

  get isOpen(): boolean {
    return this.callers.size === 0;
  }

  admit(token: string | undefined): Caller | undefined {
    if (this.isOpen) return ANYONE;
    return typeof token === "string" ? this.callers.get(digestOf(token)) : undefined;
  }

  /** `expiresAt` is in real time, whatever the node's clock. */
  ticketFor(token: string, port: number, expiresAt: number): string {
    return `${expiresAt}.${seal(digestOf(token), port, String(expiresAt)).toString("hex")}`;
  }

  redeem(ticket: string, port: number): Caller | undefined {
    const [, expiry = "0", mac = ""] = /^(\d{1,16})\.([\da-f]{64})$/.exec(ticket) ?? [];
    if (Number(expiry) < Date.now()) return undefined;
    const given = Buffer.from(mac, "hex");
    for (const [digest, caller] of this.callers) if (timingSafeEqual(given, seal(digest, port, expiry))) return caller;
    return undefined;
  }
}
