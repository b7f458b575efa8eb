/** A simulated robot as it really is, whatever its controller believes. */
import { t, type ValueOf } from "dsshost";

const omissible = { default: {} };
const within = (minimum: number, value: number, maximum: number, unit: string, description?: string) =>
  t.double({ default: value, minimum, maximum, unit, description });

const MotorCurve = t.struct("MotorCurve", {
  StallTorque: t.double({ minimum: 0.001, maximum: 1000, unit: "N m" }),
  StallCurrent: t.double({ minimum: 0.1, maximum: 10_000, unit: "A" }),
  FreeSpeed: t.double({ minimum: 1, maximum: 10_000, unit: "rad/s" }),
});
export type MotorCurve = ValueOf<typeof MotorCurve>;

const curve = (StallTorque: number, StallCurrent: number, rpm: number): MotorCurve => ({
  StallTorque,
  StallCurrent,
  FreeSpeed: (rpm * Math.PI) / 30,
});

/** At 12 V, as in WPILib's table of motors. */
export const MOTORS = {
  KrakenX60: curve(7.09, 366, 6000),
  KrakenX60Foc: curve(9.37, 483, 5800),
  Falcon500: curve(4.69, 257, 6380),
  Neo: curve(2.6, 105, 5676),
  NeoVortex: curve(3.6, 211, 6784),
  Neo550: curve(0.97, 100, 11_000),
} as const;

const gearbox = (name: string, ratio: number, amperes: number, inertia: number) =>
  t.struct(
    name,
    {
      Motor: t.enum("MotorModel", Object.keys(MOTORS) as [keyof typeof MOTORS], { default: "KrakenX60" }),
      Curve: t.optional(MotorCurve, { description: "At 12 V, in place of Motor" }),
      GearRatio: within(1, ratio, 200, "1", "Turns of the motor for one of the output"),
      CurrentLimit: within(1, amperes, 1000, "A"),
      FrictionVoltage: within(0, 0.2, 3, "V", "What it takes to start turning"),
      Inertia: within(1e-5, inertia, 10, "kg m²", "At the output, with the motor's"),
    },
    omissible,
  );

export const Robot = t.struct(
  "SwerveRobot",
  {
    Mass: within(1, 45, 1000, "kg"),
    WheelRadius: within(0.005, 0.0508, 0.5, "m"),
    Grip: within(0, 1.2, 3, "1", "The tyres' coefficient of friction"),
    Drive: gearbox("DriveGearbox", 6.75, 80, 0.003),
    Steer: gearbox("SteerGearbox", 12.8, 40, 0.02),
    GyroDrift: within(-1, 0.0005, 1, "rad/s"),
    GyroNoise: within(0, 0.0002, 1, "rad/√s", "Its random walk"),
  },
  omissible,
);
export type Robot = ValueOf<typeof Robot>;
