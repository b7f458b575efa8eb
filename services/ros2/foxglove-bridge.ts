/**
 * The node takes Foxglove viewers on its own HTTP port while this service runs, so its tokens, roles and TLS hold for
 * them. A ROS 2 recording loads this module too, for the topics that it defines.
 */
import { contract, service, t } from "dsshost";
import "./topics/drives.js";
import "./topics/log.js";
import "./topics/sensors.js";
import "./topics/simulation.js";

export const FoxgloveBridge = contract({
  id: "urn:dsshost:2026/12/foxglovebridge",
  description: "Lets Foxglove viewers connect to this node's port, see its topics and drive",
  state: t.struct("FoxgloveBridgeState", {
    HoldFor: t.int({ default: 500, minimum: 200, maximum: 5000, unit: "ms", description: "How long a twist lasts" }),
  }),
});

export default service(FoxgloveBridge, { path: "/foxglove", initialState: { optional: true }, persist: "manual" });
