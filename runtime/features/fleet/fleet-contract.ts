import { t } from "../../data/t.js";
import { contract } from "../../dss/contract/contract.js";

export const FLEET_PATH = "/fleet";

const FleetService = t.struct("FleetService", {
  Path: t.string(),
  Contract: t.string(),
  Service: t.string({ description: "The URI that reaches it from any node of the fleet." }),
  Singleton: t.bool(),
});

const FleetNode = t.struct("FleetNode", {
  Name: t.string(),
  Url: t.optional(t.string(), { description: "Where it serves HTTP, which may be out of others' reach." }),
  Started: t.dateTime(),
  Services: t.list(FleetService),
  StandsBy: t.list(t.string(), { description: "The paths of the singletons that it is ready to take over." }),
});

export const Fleet = contract({
  id: "urn:dsshost:2026/12/fleet",
  description: "Every node of the fleet, with its services.",
  state: t.struct("FleetState", {
    Name: t.string(),
    Node: t.string({ description: "The node that answers." }),
    Connected: t.bool({ description: "Whether that node is connected to NATS." }),
    Nodes: t.list(FleetNode),
  }),
});
