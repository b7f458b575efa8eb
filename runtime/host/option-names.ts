import type { OptionNames } from "../data/unknown-option.js";
import type { ListenOptions } from "../http/server.js";
import type { NodeOptions } from "./node.js";

export const NODE_OPTIONS: OptionNames<NodeOptions> = {
  services: true,
  modules: true,
  root: true,
  clock: true,
  seed: true,
  log: true,
  peers: true,
  fleet: true,
  requestTimeout: true,
  partnerTimeout: true,
  stopTimeout: true,
};

export const LISTEN_OPTIONS: OptionNames<ListenOptions> = {
  port: true,
  tcpPort: true,
  bind: true,
  hostname: true,
  token: true,
  security: true,
  tls: true,
};
