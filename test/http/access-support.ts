import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { scratchFolder } from "../support.js";

export const TOKENS = {
  operator: "operator-token-0123456789",
  viewer: "viewer-token-0123456789",
  driver: "driver-token-0123456789",
  wrong: "operator-token-012345678",
};

export const user = (name: string, token: string, rest: string) =>
  `<User><Name>${name}</Name><Token>${token}</Token>${rest}</User>`;
export const rule = (path: string, role: string) => `<Rule><Path>${path}</Path><Role>${role}</Role></Rule>`;
export const settings = (users: string[], more = "") =>
  `<SecuritySettings><Users>\n${users.join("\n")}\n</Users>${more}</SecuritySettings>`;

const USERS = settings([
  user("ann", TOKENS.operator, "<Role>operator</Role>"),
  user("vic", TOKENS.viewer, "<Role>viewer</Role>"),
  user("dee", TOKENS.driver, `<Rules>${rule("/Rover/", "operator")}${rule("/console", "viewer")}</Rules>`),
]);

/** A root whose store/ holds a security file. */
export function securedRoot(content: string | Buffer = USERS) {
  const root = scratchFolder();
  const security = path.join(root, "store/security.xml");
  mkdirSync(path.dirname(security));
  writeFileSync(security, content);
  return { root, security };
}

export const bearer = (token?: string): Record<string, string> => (token ? { authorization: `Bearer ${token}` } : {});

export const lacksOpenssl = spawnSync("openssl", ["version"]).status !== 0 && process.env.CI !== "true";

/** A self-signed certificate, by default for 127.0.0.1. */
export function certificateIn(folder: string, name = "IP:127.0.0.1") {
  const [certificate, key] = [path.join(folder, "cert.pem"), path.join(folder, "key.pem")];
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test-${name} -addext subjectAltName=${name}`;
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", certificate], { stdio: "ignore" });
  return { certificate, key };
}
