import type { EntityContext } from "../binding.js";

/** In simulated seconds, as in MRDS. */
const INTERVAL = 0.2;

/** Reads now and at each interval, and calls `show` in an exclusive task once a number has moved by over `threshold`. */
export function poll<S, Reading extends Record<keyof Reading, number>>(
  { scope, run }: Pick<EntityContext<S, unknown>, "scope" | "run">,
  threshold: number,
  read: () => Reading,
  show: (self: S, reading: Reading) => void,
): void {
  let shown: Reading | undefined;
  const check = (): void => {
    const [reading, last] = [read(), shown];
    const keys = Object.keys(reading) as (keyof Reading)[];
    if (last && keys.every((key) => Math.abs(reading[key] - last[key]) <= threshold)) return;
    shown = reading;
    run((self) => show(self, reading));
  };
  check();
  scope.every(INTERVAL, check);
}
