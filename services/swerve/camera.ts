import { contract, service, t } from "dsshost";
import type { Pose2d } from "dsshost/contracts";
import { bindEntity, enginePartner } from "dsshost/simulation";
import { poseFromEngine } from "./axes.js";
import { robotPartner } from "./drive/service.js";
import { gaussianFrom } from "./gaussian.js";

const upTo = (maximum: number, value: number, unit: string, description?: string, minimum = 0) =>
  t.double({ default: value, minimum, maximum, unit, description });

export const SimulatedPoseCamera = contract({
  id: "urn:dsshost:2026/12/simulatedposecamera",
  description: "Tells a simulated swerve drive where it was a moment ago, with noise, as a camera that sees tags would",
  state: t.struct("SimulatedPoseCameraState", {
    IsEnabled: t.bool({ default: true }),
    Interval: upTo(60, 0.05, "s", undefined, 0.005),
    Latency: upTo(1.5, 0.1, "s"),
    Noise: upTo(10, 0.02, "m", "The deviation of what it measures"),
    HeadingNoise: upTo(10, 0.02, "rad"),
    Deviation: upTo(1e9, 0.3, "m", "What it tells the estimator", 1e-6),
    HeadingDeviation: upTo(1e9, 0.3, "rad", undefined, 1e-6),
  }),
  operations: {},
});

/** Simulates a camera that tells the drive where it is, with noise and latency. It runs at /swerve/camera. */
export const simulatedPoseCamera = service(SimulatedPoseCamera, {
  path: "/swerve/camera",
  persist: "manual",
  partners: { Engine: enginePartner, Drive: robotPartner },
  async start(self) {
    const gaussian = gaussianFrom(() => self.random());
    const { Entity: name } = await self.partners.Drive.get();
    await bindEntity(self, { name }, ({ world, entity, scope, run }) => {
      const delayed: { Time: number; Pose: Pose2d }[] = [];
      let lastTaken = -Infinity;
      scope.afterStep((step) => {
        const { IsEnabled, Interval, Latency, Noise, HeadingNoise, Deviation, HeadingDeviation } = self.state;
        const now = world.time + step / 2;
        if (IsEnabled && now >= lastTaken + Interval) {
          const { X, Y, Heading } = poseFromEngine(entity.pose);
          const Pose = {
            X: X + Noise * gaussian(),
            Y: Y + Noise * gaussian(),
            Heading: Heading + HeadingNoise * gaussian(),
          };
          delayed.push({ Time: (lastTaken = world.time), Pose });
        }
        const Deviations = { X: Deviation, Y: Deviation, Heading: HeadingDeviation };
        while (delayed[0] && now >= delayed[0].Time + Latency) {
          const measurement = delayed.shift()!;
          run((self) => self.partners.Drive.post.addVisionMeasurement({ ...measurement, Deviations }));
        }
      });
    });
  },
});
