import { contract, Fault, partner, service, type Self, type StateOf } from "dsshost";
import { InfraredSensorArray, type Device } from "dsshost/contracts";
import { Stinger } from "./stinger-contract.js";

export const StingerInfrared = contract({
  id: "urn:dsshost:2026/12/stingerinfrared",
  description: "The Stinger's three distance sensors. The list is empty while the robot is not connected",
  extends: InfraredSensorArray,
});

type Sensor = StateOf<typeof InfraredSensorArray>["Sensors"][number];

function sensorOf({ HardwareIdentifier, Location, TimeStamp, Value, MinValue, MaxValue }: Device): Sensor {
  // A robot faces -Z. Only the side is known, not the exact place.
  const Position = { X: Location === "Left" ? -0.1 : Location === "Right" ? 0.1 : 0, Y: 0, Z: -0.1 };
  return {
    ...{ HardwareIdentifier, TimeStamp, ManufacturerIdentifier: "GP2D12" },
    ...{ DistanceMeasurement: Value, MinDistance: MinValue, MaxDistance: MaxValue },
    Pose: { Position, Orientation: { X: 0, Y: 0, Z: 0, W: 1 } },
  };
}

const infraredsOf = (devices: readonly Device[]): Sensor[] =>
  devices.filter((device) => device.Function === "Range" && device.Type.includes("AnalogIn")).map(sensorOf);

function update(self: Pick<Self<typeof StingerInfrared>, "state" | "notify">, changed: readonly Sensor[]): void {
  if (changed.length === 0) return;
  self.state.Sensors = self.state.Sensors.map(
    (sensor) => changed.find((each) => each.HardwareIdentifier === sensor.HardwareIdentifier) ?? sensor,
  );
  self.notify();
}

export default service(StingerInfrared, {
  path: "/stingerinfrared",
  partners: { Brick: partner(Stinger, "UseExisting") },
  start(self) {
    self.observe(self.partners.Brick.subscribe({ operations: ["replace", "updateSensors"] }), (self, { op, body }) => {
      if (op === "updateSensors") update(self, infraredsOf(body.Devices));
      if (op !== "replace") return;
      self.state.Sensors = body.Connected ? infraredsOf(body.Sensors) : [];
      self.notify();
    });
  },
  handlers: {
    replace() {
      throw new Fault("ActionNotSupported", "These sensors follow the robot, and cannot be set");
    },
  },
});
