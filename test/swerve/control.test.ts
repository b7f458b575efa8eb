import {
  desaturate,
  discretize,
  FacingController,
  limitSpeeds,
  Odometry,
  optimize,
  PoseEstimator,
  SwerveKinematics,
  toFieldFrame,
  toRobotFrame,
  trapezoidStep,
  wrapAngle,
} from "dsshost/swerve";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { followArc, ORIGIN } from "../../services/swerve/control/geometry.js";

const seeded = { seed: 9, numRuns: 300 };
const upTo = (most: number) => fc.integer({ min: -1000, max: 1000 }).map((n) => (n * most) / 1000);
const anySpeeds = fc.record({ Vx: upTo(6), Vy: upTo(6), Omega: upTo(12) });
const SQUARE = [1, -1].flatMap((x) => [1, -1].map((y) => ({ X: 0.26 * x, Y: 0.26 * y })));
const square = new SwerveKinematics(SQUARE);
const near = (values: object, digits = 6) =>
  Object.fromEntries(Object.entries(values).map(([name, value]) => [name, expect.closeTo(value, digits)]));

describe("kinematics", () => {
  it("goes there and back for any speeds and any layout", () => {
    const cell = fc.integer({ min: -20, max: 20 }).map((n) => n / 40);
    const layouts = fc.uniqueArray(fc.record({ X: cell, Y: cell }), {
      minLength: 2,
      maxLength: 8,
      selector: ({ X, Y }) => `${X} ${Y}`,
    });
    const roundTrip = fc.property(layouts, anySpeeds, (layout, speeds) => {
      const kinematics = new SwerveKinematics(layout);
      expect(kinematics.toChassisSpeeds(kinematics.toModuleStates(speeds))).toEqual(near(speeds, 9));
    });
    fc.assert(roundTrip, seeded);
  });

  it("has X forward, Y left and counter-clockwise positive", () => {
    expect(square.toModuleStates({ Vx: 0, Vy: 2, Omega: 0 })[0]).toEqual({ Speed: 2, Angle: Math.PI / 2 });
    const [frontLeft] = square.toModuleStates({ Vx: 0, Vy: 0, Omega: 1 });
    expect(frontLeft).toEqual(near({ Speed: 0.26 * Math.SQRT2, Angle: 0.75 * Math.PI }));
    expect(toRobotFrame({ Vx: 1, Vy: 0, Omega: 3 }, Math.PI / 2)).toEqual(near({ Vx: 0, Vy: -1, Omega: 3 }));
  });

  it("leaves the wheels pointing where they were at rest", () => {
    const present = SQUARE.map((_, Angle) => ({ Speed: 1, Angle }));
    expect(square.toModuleStates({ Vx: 0, Vy: 0, Omega: 0 }, present).map(({ Angle }) => Angle)).toEqual([0, 1, 2, 3]);
  });

  it("names what is impossible", () => {
    expect(() => new SwerveKinematics([...SQUARE, SQUARE[1]!])).toThrow("Modules[1] and Modules[4] coincide");
    expect(() => new SwerveKinematics([SQUARE[0]!])).toThrow("at least 2, not 1");
    expect(() => new SwerveKinematics([SQUARE[0]!, { X: NaN, Y: 0 }])).toThrow("Modules[1] is not a finite");
    expect(() => square.toChassisSpeeds([])).toThrow("expected 4, one for each module, but got 0");
  });

  it("desaturates without changing course", () => {
    const keepsCourse = fc.property(anySpeeds, (speeds) => {
      const states = square.toModuleStates(speeds);
      const scale = Math.min(1, 4 / Math.max(...states.map(({ Speed }) => Speed)));
      const { Vx, Vy, Omega } = speeds;
      const scaled = { Vx: Vx * scale, Vy: Vy * scale, Omega: Omega * scale };
      expect(square.toChassisSpeeds(desaturate(states, 4))).toEqual(near(scaled));
    });
    fc.assert(keepsCourse, seeded);
  });

  it("steers at most a quarter turn for the same motion", () => {
    const sameMotion = fc.property(upTo(5), upTo(20), upTo(50), (Speed, Angle, present) => {
      const best = optimize({ Speed, Angle }, present);
      expect(Math.abs(best.Angle - present)).toBeLessThanOrEqual(Math.PI / 2 + 1e-9);
      expect(best.Speed * Math.cos(best.Angle)).toBeCloseTo(Speed * Math.cos(Angle), 9);
      expect(best.Speed * Math.sin(best.Angle)).toBeCloseTo(Speed * Math.sin(Angle), 9);
    });
    fc.assert(sameMotion, seeded);
  });

  it("discretises so that a turning robot ends on the straight line", () => {
    const endsOnLine = fc.property(anySpeeds, (speeds) => {
      let pose = ORIGIN;
      const held = discretize(speeds, 0.1);
      for (let i = 0; i < 200; i++) {
        const { Vx, Vy, Omega } = toFieldFrame(held, pose.Heading + held.Omega * 0.00025);
        pose = { X: pose.X + Vx * 0.0005, Y: pose.Y + Vy * 0.0005, Heading: pose.Heading + Omega * 0.0005 };
      }
      expect(pose).toEqual(near({ X: speeds.Vx / 10, Y: speeds.Vy / 10, Heading: speeds.Omega / 10 }, 5));
    });
    fc.assert(endsOnLine, seeded);
  });
});

describe("the limiter", () => {
  const limits = { Acceleration: 20, Skid: 8, TiltForward: 7, TiltSideways: 5, TurnAcceleration: 25, TopSpeed: 5 };
  const rest = { Vx: 0, Vy: 0, Omega: 0 };

  it("keeps every limit, and the direction of the change", () => {
    const keepsLimits = fc.property(anySpeeds, anySpeeds, (present, wanted) => {
      const next = limitSpeeds(present, wanted, limits, 0.02);
      const [x, y] = [(next.Vx - present.Vx) / 0.02, (next.Vy - present.Vy) / 0.02];
      const turn = Math.abs(next.Omega - present.Omega) / 0.02;
      expect(Math.max(Math.hypot(x, y) / 8, Math.abs(x) / 7, Math.abs(y) / 5, turn / 25)).toBeLessThan(1 + 1e-9);
      expect(x * (wanted.Vy - present.Vy)).toBeCloseTo(y * (wanted.Vx - present.Vx), 9);
    });
    fc.assert(keepsLimits, seeded);
  });

  it.each([
    ["tilt forward", rest, { Vx: 4 }, 7],
    ["tilt sideways", rest, { Vy: 4 }, 5],
    ["skid", rest, { Vx: 4, Vy: 2.5 }, 8],
    ["the motors near top speed", { ...rest, Vx: 4.5 }, { Vx: 5 }, 2],
    ["tilt alone when braking from there", { ...rest, Vx: 4.5 }, { Vx: 0 }, 7],
    ["nothing for a small change", rest, { Vx: 0.02 }, 1],
  ])("is bound by %s", (_, present, wanted, acceleration) => {
    const next = limitSpeeds(present, { ...rest, ...wanted }, limits, 0.02);
    expect(Math.hypot(next.Vx - present.Vx, next.Vy - present.Vy) / 0.02).toBeCloseTo(acceleration, 9);
  });
});

describe("turning", () => {
  const limits = { velocity: 2, acceleration: 4 };

  it("follows a trapezoid", () => {
    const at = (seconds: number) => trapezoidStep({ position: 0, velocity: 0 }, 3, limits, seconds);
    expect([0.25, 1, 1.75, 2.01].map(at)).toEqual([
      { position: 0.125, velocity: 1 },
      { position: 1.5, velocity: 2 },
      { position: 2.875, velocity: 1 },
      { position: 3, velocity: 0 },
    ]);
  });

  it("reaches the goal from any motion, within its acceleration, and the same in small steps as in one", () => {
    const arrives = fc.property(upTo(3), upTo(5), upTo(3), (position, velocity, goal) => {
      let point = { position, velocity };
      for (let step = 1; step <= 100; step++) {
        const next = trapezoidStep(point, goal, limits, 0.1);
        expect(Math.abs(next.velocity - point.velocity)).toBeLessThan(0.4 + 1e-6);
        point = next;
        if (step === 9) expect(point).toEqual(near(trapezoidStep({ position, velocity }, goal, limits, 0.9), 5));
      }
      expect(point).toEqual({ position: goal, velocity: 0 });
    });
    fc.assert(arrives, { ...seeded, numRuns: 100 });
  });

  const settings = { Kp: 6, Ki: 0, Kd: 0, RateFeedforward: 1, MaximumRate: 5, MaximumAcceleration: 12 };
  function turn(changes: object, from: number, goal: number, disturbance = 0) {
    const facing = new FacingController({ ...settings, ...changes }, from);
    let heading = from;
    for (let i = 0; i < 400; i++) heading += (facing.turnRate(wrapAngle(heading), goal, 0.02) + disturbance) * 0.02;
    return heading;
  }

  it("takes the short way across ±π", () => {
    expect(turn({}, 3, -3)).toBeCloseTo(2 * Math.PI - 3, 6);
  });

  it("removes a standing error by its integral", () => {
    expect(turn({}, 0, 1, 0.3)).toBeCloseTo(1.05, 4);
    expect(turn({ Ki: 10, Kd: 0.1 }, 0, 1, 0.3)).toBeCloseTo(1, 4);
  });
});

describe("odometry", () => {
  it("follows an arc exactly, and passes over a reading that is not finite", () => {
    const odometry = new Odometry(square, { X: 1, Y: 0, Heading: 0 });
    const states = square.toModuleStates({ Vx: Math.PI, Vy: 0, Omega: Math.PI / 2 });
    for (const time of [0, 0.25, NaN, 0.5, 1]) {
      odometry.update(
        7 + (time * Math.PI) / 2,
        states.map(({ Speed, Angle }) => ({ Distance: 5 + Speed * time, Angle })),
      );
    }
    expect(odometry.pose).toEqual(near({ X: 3, Y: 2, Heading: Math.PI / 2 }));
  });
});

describe("the pose estimator", () => {
  const each = (value: number) => ({ X: value, Y: value, Heading: value });
  function afterDriving(speeds = { Vx: 1, Vy: 0, Omega: 0 }, deviations = each(0.1)) {
    const estimator = new PoseEstimator(ORIGIN, deviations);
    for (let step = 0; step <= 30; step++) estimator.addOdometry(step / 10, followArc(ORIGIN, speeds, step / 10));
    return estimator;
  }

  it("weighs a measurement by the deviations of each axis", () => {
    const estimator = afterDriving(undefined, { X: 0.1, Y: 0.1, Heading: 0 });
    estimator.addVision(3, { X: 4, Y: 1, Heading: 1 }, { X: 0.1, Y: 0.9, Heading: 0 });
    expect(estimator.pose).toEqual(near({ X: 3.5, Y: 0.1, Heading: 0 }));
  });

  it("corrects the past, and lays the odometry since on top", () => {
    const estimator = afterDriving();
    expect(estimator.addVision(2.05, { X: 2.05, Y: 0, Heading: Math.PI / 2 }, each(0))).toBe(true);
    expect(estimator.pose).toEqual(near({ X: 2.05, Y: 0.95, Heading: Math.PI / 2 }));
    estimator.addOdometry(10, { X: 4, Y: 0, Heading: 0 });
    expect(estimator.pose).toEqual(near({ X: 2.05, Y: 1.95, Heading: Math.PI / 2 }));
  });

  it("ends the same whatever order measurements come in", () => {
    const seen = fc.record({ tick: fc.integer({ min: 110, max: 300 }), X: upTo(3), Y: upTo(3), Heading: upTo(1) });
    const sameEnd = fc.property(fc.uniqueArray(seen, { selector: ({ tick }) => tick }), (list) => {
      const [asGiven, inOrder] = [list, list.toSorted((a, b) => a.tick - b.tick)].map((order) => {
        const estimator = afterDriving({ Vx: 1, Vy: 0.5, Omega: 1 });
        for (const { tick, ...pose } of order) estimator.addVision(tick / 100, pose, each(0.3));
        return estimator.pose;
      });
      expect(asGiven).toEqual(inOrder);
    });
    fc.assert(sameEnd, { ...seeded, numRuns: 50 });
  });

  it("says so when it cannot use one", () => {
    const estimator = afterDriving();
    expect(estimator.addVision(0.5, each(1), each(1))).toBe(false);
    expect(estimator.addVision(3.1, each(1), each(1))).toBe(false);
    expect(estimator.addVision(3, each(NaN), each(1))).toBe(false);
    expect(estimator.addVision(3, each(1), each(NaN))).toBe(false);
    expect(estimator.pose).toEqual(near({ X: 3, Y: 0, Heading: 0 }));
  });
});
