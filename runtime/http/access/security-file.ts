/**
 * Reads a security file. Unlike a state file it forgives no unknown element, since a misspelt restriction would grant
 * too much. No message quotes a value from it.
 */
import { readFile, stat } from "node:fs/promises";
import { t } from "../../data/t.js";
import type { ValueOf } from "../../data/type.js";
import type { Reading } from "../../data/xml/element-reader.js";
import { readRoot } from "../../data/xml/read.js";
import { normalPath } from "../../dss/contract/path.js";
import { codeOf, explain } from "../../store/file-errors.js";
import { XmlError } from "../../xml/error.js";
import { parseXml } from "../../xml/parse.js";
import type { Problem } from "../../xml/tree.js";

const MAX_BYTES = 2 ** 20;
const MAX_PROBLEMS = 5;

const ROLES = ["none", "viewer", "operator"] as const;
// Optional here and demanded below, because a file's missing element would otherwise be given a zero.
const Role = t.optional(t.enum("Role", ROLES));
const Rule = t.struct("Rule", { Path: t.string(), Role });
const User = t.struct("User", { Name: t.string(), Token: t.string(), Role, Rules: t.list(Rule) });
const Peer = t.struct("Peer", { Url: t.string(), Token: t.optional(t.string()), Certificate: t.optional(t.string()) });
const Settings = t.struct("SecuritySettings", { Users: t.list(User), Peers: t.list(Peer) });

export type SecuritySettings = ValueOf<typeof Settings>;
export type User = ValueOf<typeof User>;

const VOCABULARY = new Set([
  ...ROLES,
  ...[Rule, User, Peer, Settings].flatMap(({ name, fields }) => [name, ...Object.keys(fields)]),
  ...["amp", "lt", "gt"],
]);

/** It must fit an Authorization header, and mean the same bytes in every encoding. */
export const tokenProblem = (token: string): string | undefined =>
  /^[!-~]{1,512}$/.test(token)
    ? undefined
    : "A token is 1 to 512 ASCII characters with no space. Make one with: openssl rand -hex 24";

function peerProblem(url: string): string | undefined {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  const isNode =
    parsed &&
    /^(https?|dssp\.(tcp|tls)):$/.test(parsed.protocol) &&
    parsed.host !== "" &&
    !parsed.username &&
    !parsed.password &&
    (parsed.pathname.length <= 1 || (parsed.protocol.startsWith("http") && parsed.pathname.endsWith("/")));
  return isNode && !parsed.search
    ? undefined
    : "A peer's Url names a node and no path, as in https://robot.local:50000. A proxy's sub-path ends with a slash: https://example.org/robot/";
}

function checkMeaning(root: Reading): Problem[] {
  const problems: Problem[] = [];
  const itemsOf = (parent: Reading, name: string): readonly Reading[] => parent.fields?.get(name)?.items ?? [];
  const check = (item: Reading, field: string, message: string | false | undefined): void => {
    const { line } = (item.fields?.get(field) ?? item).element;
    if (message) problems.push({ severity: "error", line, message });
  };
  const isRepeat = (seen: Set<string>, key: string): boolean => seen.size === seen.add(key).size;

  const [tokens, urls] = [new Set<string>(), new Set<string>()];
  for (const user of itemsOf(root, "Users")) {
    const { Token, Role, Rules } = user.value as User;
    check(
      user,
      "Token",
      tokenProblem(Token) ?? (isRepeat(tokens, Token) && "Two users have this token. Give each their own."),
    );
    check(user, "Role", !Role && Rules.length === 0 && "This user has no <Role>. Give it viewer or operator.");
    const paths = new Set<string>();
    for (const rule of itemsOf(user, "Rules")) {
      const { Path, Role } = rule.value as ValueOf<typeof Rule>;
      const isPath = /^\/[\w.~()[\]+,=@/-]*$/.test(Path);
      check(rule, "Path", !isPath && "A rule's <Path> is like /drive, with no wildcard: it covers all below it.");
      check(rule, "Path", isPath && isRepeat(paths, normalPath(Path)) && "This path has a rule already. Keep one.");
      check(rule, "Role", !Role && "This rule has no <Role>. Give it none, viewer or operator.");
    }
  }
  for (const peer of itemsOf(root, "Peers")) {
    const { Url, Token } = peer.value as ValueOf<typeof Peer>;
    check(peer, "Url", peerProblem(Url) ?? (isRepeat(urls, new URL("./", Url).href) && "This peer is listed twice."));
    check(peer, "Token", Token !== undefined && tokenProblem(Token));
  }
  check(root, "Users", tokens.size + urls.size === 0 && "The file has no <User> and no <Peer>. Add one.");
  return problems;
}

/** The readers quote what they cannot read, and that may be a token in the wrong place. */
function withoutValues(message: string, source: string): string {
  const isName = (text: string): boolean => VOCABULARY.has(text) || source.includes(`<${text}>`);
  return message
    .replace(/(?<!=)"((?:[^"\\]|\\.){2,})"/g, (quoted, text: string) => (isName(text) ? quoted : '"…"'))
    .replace(/(?<=&|<\/?)[\w.:-]+/g, (name) => (isName(name) ? name : "…"));
}

function settingsIn(bytes: Uint8Array): SecuritySettings | Problem[] {
  let source = "";
  let problems: Problem[];
  try {
    const document = parseXml(bytes);
    source = document.source;
    const read = readRoot(Settings, document.root, { namespace: document.root.namespace, mode: "file" });
    problems = read.problems.length > 0 ? read.problems : checkMeaning(read.reading!);
    if (problems.length === 0) return read.reading!.value as SecuritySettings;
  } catch (error) {
    if (!(error instanceof XmlError)) throw error;
    problems = [{ severity: "error", line: error.line, message: error.message }];
  }
  return problems.map((problem) => ({ ...problem, message: withoutValues(problem.message, source) }));
}

/** Reads a small file that the node must not start without. */
export async function readRequired(file: string, what: string): Promise<Buffer> {
  try {
    if ((await stat(file)).size > MAX_BYTES) throw new Error("It is over the limit of 1 MB. Is it the right file?");
    return await readFile(file);
  } catch (cause) {
    const why = codeOf(cause) === "ENOENT" ? "It does not exist." : explain(cause);
    throw new Error(`Cannot read the ${what} ${file}. ${why}`, { cause });
  }
}

export async function readSecurityFile(file: string): Promise<SecuritySettings> {
  const settings = settingsIn(await readRequired(file, "security file"));
  if (!Array.isArray(settings)) return settings;
  const lines = settings.slice(0, MAX_PROBLEMS).map(({ line = 1, message }) => `${file}:${line}: ${message}`);
  throw new Error(lines.join("\n"));
}
