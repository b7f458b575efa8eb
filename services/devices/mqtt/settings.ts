/** The fields that say how to reach a broker, and the checks of them and of topics. */
import { Fault, t, type StructType, type ValueOf } from "dsshost";

const DEFAULT_PORTS: Readonly<Record<string, number>> = { "mqtt:": 1883, "mqtts:": 8883 };
const MAX_TOPIC_BYTES = 1024;

/** A request must not choose which of the machine's files are read. */
const pemFile = (what: string) =>
  t.string({ default: "", readOnly: true, description: `A PEM file, relative to the root: ${what}` });

export const BROKER_FIELDS = {
  Username: t.string({ default: "" }),
  Password: t.string({ default: "", secret: true }),
  ClientId: t.string({ default: "", description: "Empty for a random one" }),
  CaFile: pemFile("the authority to trust in place of the system's"),
  CertificateFile: pemFile("this client's certificate"),
  KeyFile: pemFile("this client's key"),
};

export type BrokerSettings = ValueOf<StructType<typeof BROKER_FIELDS>> & { Url: string; Timeout: number };

/** Throws a TypeError that says what is wrong with the URL. */
export function parseBrokerUrl(text: string): { host: string; port: number; isSecure: boolean } {
  // This message leaves the URL out, since that holds a password.
  if (text.includes("@"))
    throw new TypeError("A broker's URL takes no user name or password; use Username and Password");
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isBare = url !== undefined && url.hostname !== "" && url.pathname.length <= 1 && !url.search && !url.hash;
  if (!isBare || DEFAULT_PORTS[url.protocol] === undefined || url.port === "0") {
    throw new TypeError(`"${text}" is not a broker's URL: write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS`);
  }
  const host = url.hostname.toLowerCase().replace(/^\[|\]$/g, "");
  return { host, port: Number(url.port || DEFAULT_PORTS[url.protocol]), isSecure: url.protocol === "mqtts:" };
}

/** Whoever may change the URL could otherwise have the password sent to a server of their own. */
export function refuseMovedPassword(present: BrokerSettings, next: BrokerSettings): void {
  if (next.Url === present.Url || next.Url === "" || next.Password === "" || next.Password !== present.Password) return;
  const advice = "Give another Password with it, or an empty one now and the same one afterwards";
  throw new Fault("MessageNotSupported", `Url: the stored password is not sent to a new address. ${advice}`);
}

/** Why the text is no topic that can be published to, if it is not. */
export function topicProblem(topic: unknown): string | undefined {
  if (typeof topic !== "string" || topic === "") return "expected a topic, such as lab/oven";
  if (/[+#]/.test(topic)) return `${JSON.stringify(topic)} has a wildcard`;
  // A broker hangs up on these.
  if (/[\p{Cc}\p{Cs}\p{NChar}]/u.test(topic)) return `${JSON.stringify(topic)} has a control character`;
  return Buffer.byteLength(topic) > MAX_TOPIC_BYTES ? `a topic has at most ${MAX_TOPIC_BYTES} bytes` : undefined;
}
