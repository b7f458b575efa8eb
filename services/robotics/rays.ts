import type { StateOf } from "dsshost";
import type { LaserRangeFinder } from "dsshost/contracts";

export interface Ray {
  readonly metres: number;
  /** In radians from straight ahead. */
  readonly toLeft: number;
  /** Where it ends, in metres ahead and to the left. */
  readonly ahead: number;
  readonly aside: number;
}

/** Leaves out the rays that measured nothing. */
export function raysOf({ DistanceMeasurements, AngularRange, Units }: StateOf<typeof LaserRangeFinder>): Ray[] {
  const last = DistanceMeasurements.length - 1;
  return DistanceMeasurements.flatMap((reading, i) => {
    if (reading <= 0) return [];
    const metres = reading / (Units === "Millimeters" ? 1000 : 100);
    const toLeft = last === 0 ? 0 : ((i / last - 0.5) * AngularRange * Math.PI) / 180;
    return { metres, toLeft, ahead: metres * Math.cos(toLeft), aside: metres * Math.sin(toLeft) };
  });
}
