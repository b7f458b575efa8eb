/**
 * Routines that measure a drivetrain. Each is a generator: it yields the modules' commands for one period, and is given
 * the readings at its end. Both spin the robot on the spot, so they need no room.
 */
import type { ModuleCommand, SwerveReadings } from "./drivetrain.js";
import { distance, mean, wrapAngle } from "./geometry.js";
import { optimize, type SwerveKinematics } from "./kinematics.js";
import { refusal } from "./refusal.js";

type Routine<Result> = Generator<ModuleCommand[], Result, SwerveReadings>;

const SETTLE_SECONDS = 1;
const RAMP_SECONDS = 3;
const PEAK_VOLTS = 3;
const TURN_SECONDS = 20;

/** The modules set for a counter-clockwise spin. Means are weighted by leverage, so that forces between wheels cancel. */
function spinOf(kinematics: SwerveKinematics, start: SwerveReadings) {
  const arms = kinematics.modules.map((module) => distance(module));
  const longest = Math.max(...arms);
  const states = kinematics
    .toModuleStates({ Vx: 0, Vy: 0, Omega: 1 / longest })
    .map((state, i) => optimize(state, start.modules[i]!.angle));
  const weigh = (values: number[]) =>
    mean(values.map((value, i) => value * states[i]!.Speed)) / mean(states.map(({ Speed }) => Math.abs(Speed)));
  return {
    /** `volts` is for the outermost wheel. */
    command: (volts: number): ModuleCommand[] =>
      states.map(({ Speed, Angle }) => ({ angle: Angle, volts: volts * Speed, wheelSpeed: 0, gain: 0 })),
    share: weigh(states.map(({ Speed }) => Speed)),
    longest,
    meanOf: (readings: SwerveReadings, what: "wheelAngle" | "wheelSpeed") =>
      weigh(readings.modules.map((module) => module[what])),
  };
}

function* hold(commands: ModuleCommand[], from: SwerveReadings): Routine<SwerveReadings> {
  let now = from;
  while (now.time < from.time + SETTLE_SECONDS) now = yield commands;
  return now;
}

/** Least squares for volts = ks + kv * speed + ka * acceleration. */
function fit(samples: readonly { volts: number; speed: number; acceleration: number }[]) {
  type Column = keyof (typeof samples)[number];
  const average = (column: Column) => mean(samples.map((sample) => sample[column]));
  const covariance = (a: Column, b: Column) => mean(samples.map((one) => one[a] * one[b])) - average(a) * average(b);
  const [ss, sa, aa] = [
    covariance("speed", "speed"),
    covariance("speed", "acceleration"),
    covariance("acceleration", "acceleration"),
  ];
  const [vs, va] = [covariance("volts", "speed"), covariance("volts", "acceleration")];
  const kv = (vs * aa - va * sa) / (ss * aa - sa * sa);
  const ka = (va * ss - vs * sa) / (ss * aa - sa * sa);
  return { Ks: average("volts") - kv * average("speed") - ka * average("acceleration"), Kv: kv };
}

/** Ramps the voltage up and down for 6 s. Gives kS in volts, and kV in V s/m for wheels of that radius. */
export function* measureFeedforward(
  kinematics: SwerveKinematics,
  start: SwerveReadings,
  wheelRadius: number,
): Routine<{ Ks: number; Kv: number }> {
  const spin = spinOf(kinematics, start);
  const speedOf = (readings: SwerveReadings) => spin.meanOf(readings, "wheelSpeed") * wheelRadius;
  let before = yield* hold(spin.command(0), start);
  const peakTime = before.time + RAMP_SECONDS;
  const samples = [];
  while (before.time < peakTime + RAMP_SECONDS) {
    const volts = PEAK_VOLTS * (1 - Math.abs(before.time - peakTime) / RAMP_SECONDS);
    const after = yield spin.command(volts);
    const [from, speed] = [speedOf(before), speedOf(after)];
    const acceleration = (speed - from) / (after.time - before.time);
    // A wheel at rest may be held by any part of its friction.
    if (Math.min(from, speed) > 0.01) samples.push({ volts: volts * spin.share, speed, acceleration });
    before = after;
  }
  const result = fit(samples);
  if (samples.length >= 10 && result.Kv > 0) return result;
  throw refusal(`The wheels did not follow a ramp to ${PEAK_VOLTS} V. Is the robot free to turn?`);
}

/** Turns once, and gives the radius in metres at which the wheels agree with the gyro. */
export function* measureWheelRadius(kinematics: SwerveKinematics, start: SwerveReadings): Routine<number> {
  const spin = spinOf(kinematics, start);
  const turning = spin.command(PEAK_VOLTS / 2);
  const first = yield* hold(turning, yield* hold(spin.command(0), start));
  let [last, turned] = [first, 0];
  while (turned < 2 * Math.PI && last.time < first.time + TURN_SECONDS) {
    const next = yield turning;
    turned += wrapAngle(next.gyroYaw - last.gyroYaw);
    last = next;
  }
  const rolled = spin.meanOf(last, "wheelAngle") - spin.meanOf(first, "wheelAngle");
  if (turned > 1 && rolled > 0) return (turned * spin.longest * spin.share) / rolled;
  throw refusal(`The robot turned ${turned.toFixed(2)} rad in ${TURN_SECONDS} s. Is it free to turn?`);
}
