import { contract, Fault, partner, service, type Self, type StateOf } from "dsshost";
import { Brick, Motor } from "dsshost/contracts";
import { checkScaling, scaled } from "./scaling.js";
import { underLock, SHORT_TIMEOUT, warnIfFailed } from "./tasks.js";

export const BrickMotor = contract({
  id: "urn:dsshost:2026/12/brickmotor",
  description: "The motor of a brick that HardwareIdentifier names",
  extends: Motor,
});

const partners = { Brick: partner(Brick, "UseExisting") };
type MotorSelf = Self<typeof BrickMotor, typeof partners, unknown>;

async function check(self: MotorSelf, state: StateOf<typeof Motor>): Promise<void> {
  checkScaling(state);
  const { Actuators } = await self.partners.Brick.get();
  const motors = Actuators.filter((device) => device.Function === "Motor").map((motor) => motor.HardwareIdentifier);
  if (!motors.includes(state.HardwareIdentifier)) {
    const reason = `The brick has no motor ${state.HardwareIdentifier}. It has: ${motors.join(", ") || "none"}`;
    throw new Fault("UnknownEntry", reason);
  }
}

function send({ state, partners }: MotorSelf, power: number, headers: Self["headers"] = {}): Promise<void> {
  const setting = { HardwareIdentifier: state.HardwareIdentifier, Value: scaled(power, state) };
  return partners.Brick.setActuators({ Devices: [setting] }, { ...SHORT_TIMEOUT, headers });
}

export default service(BrickMotor, {
  path: "/brickmotor",
  multiple: true,
  initialState: { optional: true },
  persist: "manual",
  partners,
  async start(self) {
    await check(self, self.state);
    self.state.CurrentPower = 0;
  },
  stop: (self) => warnIfFailed(self, send(self, 0)),
  handlers: {
    async replace(self, state) {
      await check(self, state);
      await send(self, 0);
      self.state = { ...state, CurrentPower: 0 };
      if (self.files.state !== undefined) await self.saveState();
    },
    setMotorPower: {
      notify: false,
      run(self, request) {
        const show = (self: MotorSelf): void => {
          self.state.CurrentPower = request.TargetPower;
          self.notify("setMotorPower", request);
        };
        // The header is forwarded, because the brick groups coordinated requests. Deferring frees the lock for a stop.
        return self.defer(send(self, request.TargetPower, self.headers).then(() => underLock(self, show)));
      },
    },
  },
});
