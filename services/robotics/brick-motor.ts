import { contract, Fault, partner, service, type RequestOptions, type Self, type StateOf } from "dsshost";
import { Brick, Motor } from "dsshost/contracts";
import { refusalToMove, saysStopping } from "./drive/stopping.js";
import { checkScaling, scaled } from "./scaling.js";
import { underLock, SHORT_TIMEOUT, warnIfFailed } from "./tasks.js";

export const BrickMotor = contract({
  id: "urn:dsshost:2026/12/brickmotor",
  description: "The motor of a brick that HardwareIdentifier names",
  extends: Motor,
});

const partners = { Brick: partner(Brick, "UseExisting") };
type MotorSelf = Self<typeof BrickMotor, typeof partners, { isLatched: boolean }>;

async function check(self: MotorSelf, state: StateOf<typeof Motor>): Promise<void> {
  checkScaling(state);
  const { Actuators } = await self.partners.Brick.get();
  const motors = Actuators.filter((device) => device.Function === "Motor").map((motor) => motor.HardwareIdentifier);
  if (!motors.includes(state.HardwareIdentifier)) {
    const reason = `The brick has no motor ${state.HardwareIdentifier}. It has: ${motors.join(", ") || "none"}`;
    throw new Fault("UnknownEntry", reason);
  }
}

function send({ state, partners }: MotorSelf, power: number, options: RequestOptions = {}): Promise<void> {
  const setting = { HardwareIdentifier: state.HardwareIdentifier, Value: scaled(power, state) };
  return partners.Brick.setActuators({ Devices: [setting] }, { ...SHORT_TIMEOUT, ...options });
}

export default service(BrickMotor, {
  path: "/brickmotor",
  multiple: true,
  initialState: { optional: true },
  persist: "manual",
  partners,
  locals: () => ({ isLatched: false }),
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
      // The default body has no power.
      failSafe: true,
      notify: false,
      run(self, request) {
        const { headers, locals, signal } = self;
        const isStop = request.TargetPower === 0;
        const isLast = saysStopping(headers);
        locals.isLatched ||= isLast;
        if (locals.isLatched && !isStop) throw refusalToMove("motor");
        const show = (self: MotorSelf): void => {
          self.state.CurrentPower = request.TargetPower;
          self.notify("setMotorPower", request);
        };
        // Headers are forwarded, because the brick groups coordinated requests. Stopping would latch the whole brick.
        const options = isLast ? {} : isStop ? { headers } : { headers, signal };
        // Deferring frees the lock for a stop.
        return self.defer(send(self, request.TargetPower, options).then(() => underLock(self, show)));
      },
    },
  },
});
