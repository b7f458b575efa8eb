import type { Self } from "dsshost";
import type { EntityContext } from "../binding.js";
import type { Ranger } from "./ranger.js";
import { measured } from "./readings.js";

const BEAM_COLOR = { X: 0.1, Y: 0.75, Z: 1, W: 1 };

/** Takes a reading now and at each interval, and calls `show` in an exclusive task whenever the distance has changed. */
export function followRanger<S extends Pick<Self, "random">>(
  { device: ranger, scope, run }: EntityContext<S, Ranger>,
  drawingName: string,
  show: (self: S, metres: number) => void,
): void {
  let latest: ReturnType<Ranger["sense"]>;
  let shown: number | undefined;
  const read = (): void => {
    const { distance } = (latest = ranger.sense());
    run((self) => {
      // Rounding to a tenth of a millimetre keeps solver noise from causing notifications.
      const metres = Math.round(1e4 * measured(distance, ranger, () => self.random())) / 1e4;
      if (metres !== shown) show(self, (shown = metres));
    });
  };
  read();
  scope.every(ranger.interval, read);
  scope.draw(
    drawingName,
    () => latest.point && { kind: "Lines", points: [latest.from, latest.point], color: BEAM_COLOR },
  );
}
