/** The options of every command that talks to a running node. */
import { duration, portNumber, text, type Arguments } from "../options.js";

export const NODE_OPTIONS = {
  json: { help: "Print JSON, for scripts" },
  node: {
    aliases: ["n"],
    value: text("URL", "a node's URL"),
    help: "The node (default: DSS_NODE, or http://127.0.0.1:50000)",
  },
  port: { aliases: ["p"], value: portNumber, help: "The node's HTTP port" },
  token: { value: text("TOKEN", "a token"), help: "For a node that wants one; better set as DSS_TOKEN" },
  ca: { value: text("FILE", "a PEM certificate"), help: "Trust this certificate for https" },
  timeout: { value: duration, help: "How long to wait for an answer (default: 30s)" },
} as const;

export type NodeOptions = Partial<Arguments<typeof NODE_OPTIONS>["options"]>;
