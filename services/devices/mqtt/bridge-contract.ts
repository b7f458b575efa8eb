import { contract, t } from "dsshost";
import { BROKER_FIELDS } from "./settings.js";

const REPORTED = { readOnly: true, transient: true } as const;
const count = (description: string) => t.double({ default: 0, description, ...REPORTED });

const Exposed = t.struct("Exposed", {
  Path: t.string({ description: "A service of this node, such as /oven" }),
  Commands: t.bool({ default: false, description: "Whether the broker's clients may change it and call it" }),
});

export const MqttBridge = contract({
  id: "urn:dsshost:2026/12/mqttbridge",
  description: "Publishes chosen services to an MQTT broker, and takes commands for them",
  state: t.struct("MqttBridgeState", {
    Url: t.string({ default: "", description: "mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS" }),
    Prefix: t.string({ default: "dss", description: "The first part of each topic. Give each node its own" }),
    Services: t.list(Exposed, { default: [], maxItems: 1000 }),
    HomeAssistant: t.bool({ default: false, description: "Whether to announce the services to Home Assistant" }),
    DiscoveryPrefix: t.string({ default: "homeassistant" }),
    Interval: t.int({ default: 100, minimum: 0, unit: "ms", description: "The least time between a service's states" }),
    Timeout: t.int({
      default: 3000,
      minimum: 100,
      maximum: 60_000,
      unit: "ms",
      description: "For the broker's answers",
    }),
    ...BROKER_FIELDS,
    Connected: t.bool({ default: false, ...REPORTED }),
    Status: t.string({ default: "", description: "Why there is no connection, or a service is missing", ...REPORTED }),
    RefusedCommands: count("Commands that were retained, not allowed or faulted"),
    DroppedEvents: count("Events and replies that the connection was too slow for"),
  }),
});
