import { launchFromRobot, predictFlight } from "dsshost/swerve";
import fc from "fast-check";
import { expect, it } from "vitest";

const airspace = { gravity: 9.81, floor: 0, size: { X: 16, Y: 8 }, targets: [] };
const target = (X: number, Y: number, Z: number, margin = 0.2, Name = "Goal") => ({
  Name,
  Position: { X, Y, Z },
  Tolerance: { X: margin, Y: margin, Z: margin },
});
const from = (X: number, Y: number, Z: number) => ({ position: { X: 1, Y: 4, Z: 1 }, velocity: { X, Y, Z } });

it("a shot takes along the robot's motion and the swing of its shooter", () => {
  const shooter = { Position: { X: 0.5, Y: 0, Z: 0.6 }, Speed: 10, Pitch: Math.PI / 6, Yaw: 0 };
  const { position, velocity } = launchFromRobot(
    { X: 2, Y: 3, Heading: Math.PI / 2 },
    { Vx: 3, Vy: 1, Omega: 2 },
    shooter,
  );
  expect(position).toEqual({ X: 2, Y: 3.5, Z: 0.6 });
  expect(velocity).toEqual({
    X: expect.closeTo(2, 9),
    Y: expect.closeTo(1 + 5 * Math.sqrt(3), 9),
    Z: expect.closeTo(5, 9),
  });
});

it("the predicted hit is the one that small steps find", () => {
  const tenths = (min: number, max: number) => fc.integer({ min, max }).map((n) => n / 10 + 0.0137);
  let hits = 0;
  const agrees = fc.property(
    tenths(0, 60),
    tenths(-5, 5),
    tenths(0, 70),
    tenths(10, 40),
    tenths(5, 25),
    (vx, vy, vz, x, z) => {
      let first: number | undefined;
      for (let time = 0; first === undefined && 1 + vz * time - 4.905 * time * time >= 0; time += 1e-4) {
        const offsets = [1 + vx * time - x, vy * time, 1 + vz * time - 4.905 * time * time - z];
        if (offsets.every((offset) => Math.abs(offset) <= 0.4)) first = time;
      }
      const flight = predictFlight(from(vx, vy, vz), { ...airspace, targets: [target(x, 4, z, 0.4)] });
      expect(flight.Outcome).toBe(first === undefined ? "Landed" : "Hit");
      if (first !== undefined) expect(flight.FlightTime).toBeCloseTo(first, 3);
      hits += Number(first !== undefined);
    },
  );
  fc.assert(agrees, { seed: 9, numRuns: 150 });
  expect(hits).toBeGreaterThan(20);
});

it("a fast piece cannot pass through a small target, and the nearer of two counts", () => {
  const targets = [target(3, 4, 1, 0.005, "Far"), target(2, 4, 1, 0.005, "Near")];
  expect(predictFlight(from(100, 0, 0), { ...airspace, targets })).toMatchObject({ Outcome: "Hit", Target: "Near" });
});

it("a flight ends at the edge of the field, unless it goes on to a goal behind it", () => {
  const flight = predictFlight(from(-10, 0, 0), airspace);
  expect(flight).toMatchObject({ Outcome: "LeftField", FlightTime: 0.1, Position: { X: 0 } });
  expect([flight.Trajectory[0], flight.Trajectory.at(-1)]).toEqual([{ X: 1, Y: 4, Z: 1 }, flight.Position]);
  expect(predictFlight(from(-10, 0, 0), { ...airspace, targets: [target(-0.5, 4, 1)] }).Outcome).toBe("Hit");
});

it("a piece may be thrown in from outside, and one below the floor lands at once", () => {
  const outside = (X: number) => ({ position: { X: -1, Y: 4, Z: 1 }, velocity: { X, Y: 0, Z: 0 } });
  expect([5, 1, -5].map((X) => predictFlight(outside(X), airspace).Outcome)).toEqual([
    "Landed",
    "LeftField",
    "LeftField",
  ]);
  expect(predictFlight(from(1, 0, 0), { ...airspace, floor: 2 })).toMatchObject({ Outcome: "Landed", FlightTime: 0 });
});
