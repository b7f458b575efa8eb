import assert from "node:assert/strict";
import { Fault, type FaultSubcode, type Notifications, type VirtualClock } from "dsshost";

/** One check, for any test framework. Give `run` a freshly started service; it rejects if the service is at fault. */
export interface ConformanceTest<Rig> {
  /** Says what is checked. Use it as the test's title. */
  readonly name: string;
  /** Runs the check against the rig, and rejects with what the service did wrong. */
  run(rig: Rig): Promise<void>;
}

export interface BaseRig {
  /** The node's clock, if it is virtual. The tests move it. */
  readonly clock?: VirtualClock;
  /** The power that the hardware really gets, from -1 to 1. Without it, the service's own word is taken. */
  readonly motors?: () => { readonly left: number; readonly right: number };
}

const TIMEOUT_MS = 500;
const POLL_MS = 10;
/** Room for hardware that has few power levels. */
const POWER_TOLERANCE = 0.06;

type Test<Rig> = (rig: Rig) => Promise<void>;

/** Builds the test list. `around` prepares the service, runs a test, and stops the robot even if the test failed. */
export function suite<Rig extends BaseRig>(
  tests: Readonly<Record<string, Test<Rig>>>,
  around: (rig: Rig, test: Test<Rig>) => Promise<void>,
): readonly ConformanceTest<Rig>[] {
  return Object.entries(tests).map(([name, test]) => ({
    name,
    run: (rig) => rig.clock?.runUntil(around(rig, test)) ?? around(rig, test),
  }));
}

export const pause = ({ clock }: BaseRig, ms: number): Promise<void> =>
  new Promise((resolve) => void (clock ? clock.setTimer(ms, resolve) : setTimeout(resolve, ms)));

/** Repeats a check until it passes, for half a second at most. */
export async function eventually(rig: BaseRig, check: () => unknown): Promise<void> {
  for (let waited = 0; ; waited += POLL_MS) {
    try {
      return void (await check());
    } catch (error) {
      if (waited >= TIMEOUT_MS) throw error;
    }
    await pause(rig, POLL_MS);
  }
}

export function assertPower(actual: { left: number; right: number }, left: number, right: number, where: string): void {
  const near = (got: number, wanted: number): boolean => Math.abs(got - wanted) <= (wanted === 0 ? 0 : POWER_TOLERANCE);
  const message = `Expected power ${left} and ${right} ${where}, but it is ${actual.left} and ${actual.right}`;
  assert.ok(near(actual.left, left) && near(actual.right, right), message);
}

/** Never rejects, so that a request can be left pending while the test goes on. */
export const outcomeOf = (request: Promise<unknown>): Promise<unknown> =>
  request.then(
    () => "success",
    (error: unknown) => error,
  );

export function assertFault(outcome: unknown, subcode?: FaultSubcode, naming = ""): void {
  assert.ok(outcome instanceof Fault, `Expected a fault, but got ${String(outcome)}`);
  assert.notEqual(outcome.subcode, "ResponseTimeout", `Expected a fault, but got no answer: ${outcome.reason}`);
  if (subcode !== undefined) assert.equal(outcome.subcode, subcode, `Expected ${subcode}, but got: ${outcome.reason}`);
  assert.ok(outcome.reason.includes(naming), `Expected the fault to name ${naming}, but it says: ${outcome.reason}`);
}

export async function assertAnswered(outcomes: readonly Promise<unknown>[]): Promise<void> {
  for (const outcome of await Promise.all(outcomes)) {
    if (outcome !== "success") assertFault(outcome, "OperationCancelled");
  }
}

/** Runs `body` after the first notification, with a list that collects the notifications. */
export async function listening<T>(
  rig: BaseRig,
  notifications: Notifications<T>,
  body: (heard: readonly T[]) => Promise<void>,
): Promise<void> {
  const heard: T[] = [];
  let failure: unknown;
  const subscription = notifications.subscribe({
    next: (each) => heard.push(each),
    error: (error: unknown) => (failure = error),
  });
  try {
    await eventually(rig, () => assert.ok(heard.length > 0, "Expected a first notification"));
    await body(heard);
  } finally {
    subscription.unsubscribe();
    assert.ifError(failure);
  }
}

export const power = (left: number, right = left): { LeftWheelPower: number; RightWheelPower: number } => ({
  LeftWheelPower: left,
  RightWheelPower: right,
});

/** A thousand different commands, of which the last is 0.5 on both wheels. */
export const flood = (send: (request: ReturnType<typeof power>) => Promise<unknown>): Promise<unknown>[] =>
  Array.from({ length: 1000 }, (_, i) => outcomeOf(send(power(i === 999 ? 0.5 : -0.3 - i / 5000))));
