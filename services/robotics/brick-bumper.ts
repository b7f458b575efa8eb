import { contract, Fault, partner, service, t, type Self, type StateOf } from "dsshost";
import { Brick, ContactSensorArray, type ContactSensor, type Device } from "dsshost/contracts";

const id = "urn:dsshost:2026/12/brickbumper";

const Threshold = t.struct("Threshold", {
  HardwareIdentifier: t.int(),
  Above: t.optional(t.double({ minimum: -1e9 }), { description: "Pressed at this value and above" }),
  Below: t.optional(t.double({ maximum: 1e9 }), { description: "Pressed at this value and below" }),
  Hysteresis: t.double({ default: 0, minimum: 0, description: "How much further it must come back to be released" }),
});

export const BrickBumper = contract({
  id,
  description: "Contact sensors made of the sensors of any brick",
  extends: ContactSensorArray,
  state: t.extend(
    ContactSensorArray.state,
    "BrickBumperState",
    { Thresholds: t.list(Threshold, { default: [] }) },
    { namespace: id },
  ),
});

type State = StateOf<typeof BrickBumper>;
const partners = { Brick: partner(Brick, "UseExisting") };
type BumperSelf = Self<typeof BrickBumper, typeof partners, unknown>;

const withId = <T extends { HardwareIdentifier: number }>(items: readonly T[], wanted: number): T | undefined =>
  items.find((item) => item.HardwareIdentifier === wanted);

function isPressed({ Thresholds }: State, { Pressed }: ContactSensor, device: Device): boolean {
  const threshold = withId(Thresholds, device.HardwareIdentifier);
  if (threshold === undefined) return device.State;
  const { Above = Infinity, Below = -Infinity, Hysteresis } = threshold;
  const margin = Pressed ? Hysteresis : 0;
  return device.Value >= Above - margin || device.Value <= Below + margin;
}

function check({ Sensors, Thresholds }: State, devices: readonly Device[]): void {
  const refuse = (reason: string): Fault => new Fault("MessageNotSupported", reason);
  for (const { HardwareIdentifier } of [...Sensors, ...Thresholds]) {
    const device = withId(devices, HardwareIdentifier);
    if (device === undefined) {
      const known = devices.map((each) => each.HardwareIdentifier).join(", ") || "none";
      throw new Fault("UnknownEntry", `The brick has no sensor ${HardwareIdentifier}. It has: ${known}`);
    }
    const threshold = withId(Thresholds, HardwareIdentifier);
    const needsLimit = threshold !== undefined || device.Type.includes("AnalogIn");
    if (needsLimit && (threshold?.Above ?? threshold?.Below) === undefined) {
      throw refuse(`Sensor ${HardwareIdentifier} needs a Threshold with Above or Below`);
    }
  }
}

/** Chooses the sensors: those that the state lists, or else the brick's bumpers, plus every sensor with a threshold. */
async function withSensors(self: BumperSelf, given: State): Promise<State> {
  const { Sensors: devices, Connected } = await self.partners.Brick.get();
  const added = devices
    .filter(({ HardwareIdentifier }) => withId(given.Sensors, HardwareIdentifier) === undefined)
    .filter(
      (device) =>
        withId(given.Thresholds, device.HardwareIdentifier) ??
        (given.Sensors.length === 0 && device.Function === "Bumper"),
    )
    .map(({ Name, HardwareIdentifier, Location }): ContactSensor => {
      // A robot faces -Z. Only the side is known, not the distance.
      const side = (plus: string, minus: string): number =>
        0.1 * (Number(Location.includes(plus)) - Number(Location.includes(minus)));
      const Position = { X: side("Right", "Left"), Y: 0, Z: side("Rear", "Front") };
      const Pose = { Position, Orientation: { X: 0, Y: 0, Z: 0, W: 1 } };
      return { Name, HardwareIdentifier, TimeStamp: self.now(), Pressed: false, Pose };
    });
  const state = { ...given, Sensors: [...given.Sensors, ...added] };
  check(state, devices);
  for (const sensor of state.Sensors) {
    sensor.Pressed = Connected && isPressed(state, sensor, withId(devices, sensor.HardwareIdentifier)!);
  }
  return state;
}

function follow(self: BumperSelf, devices: readonly Device[]): void {
  for (const sensor of self.state.Sensors) {
    const device = withId(devices, sensor.HardwareIdentifier);
    if (device === undefined || isPressed(self.state, sensor, device) === sensor.Pressed) continue;
    sensor.Pressed = !sensor.Pressed;
    sensor.TimeStamp = self.now();
    self.notify("update", sensor);
  }
}

export default service(BrickBumper, {
  path: "/brickbumper",
  initialState: { file: "BrickBumper.Config.xml", optional: true },
  persist: "manual",
  partners,
  async start(self) {
    self.state = await withSensors(self, self.state);
    self.observe(self.partners.Brick.subscribe({ operations: ["replace", "updateSensors"] }), (self, { op, body }) => {
      if (op === "updateSensors") follow(self, body.Devices);
      if (op === "replace" && body.Connected) follow(self, body.Sensors);
    });
  },
  handlers: {
    async replace(self, state) {
      self.state = await withSensors(self, state);
      if (self.files.state !== undefined) await self.saveState();
    },
    update() {
      throw new Fault("ActionNotSupported", "These sensors follow the brick, and cannot be set");
    },
  },
});
