import { describeConformance } from "../link/conformance.js";
import { Probe } from "../link/services/probe.js";
import { describeWithNats, sharedServer } from "./support.js";

describeWithNats("a link through NATS", () => {
  // Below the size of the suite's largest message, and of one piece.
  const newFleet = sharedServer({ config: "max_payload: 64KB" });

  describeConformance("over NATS", async () => {
    const fleet = newFleet();
    const [near, far] = await Promise.all(["near", "far"].map((name) => fleet.join(name, { stopTimeout: 50 })));
    return {
      near,
      far,
      createFar: (path, options) => far.create(Probe, { ...options, path }).then(() => `dssp.nats://far${path}`),
      nearUri: (path) => `dssp.nats://near${path}`,
    };
  });
});
