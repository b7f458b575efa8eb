import type { StateOf } from "dsshost/client";
import type { LaserRangeFinder } from "dsshost/contracts";
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { retry } from "rxjs";
import { raysOf, type Ray } from "../../rays.js";
import type { Dashboard } from "./panel.js";

type Scan = StateOf<typeof LaserRangeFinder>;

const RADIUS = 200;
const RINGS = [0.25, 0.5, 0.75, 1];
/** Plot ranges in metres. Each divides into four rings with round labels. */
const RANGES = [1, 2, 4, 8, 12, 20, 40, 80, 200];

function useScan(dashboard: Dashboard): Scan | undefined {
  const [scan, setScan] = useState<Scan>();
  useEffect(() => {
    const scans = dashboard.subscribe({ operations: ["scan"], buffer: 2 });
    const subscription = scans.pipe(retry({ delay: 1000 })).subscribe(({ op, body }) => op === "scan" && setScan(body));
    // A paused simulation sends no scans, so one is fetched. The dashboard's state reports an unreachable laser.
    dashboard.queryScan().then(
      (first) => setScan((latest) => latest ?? first),
      () => {},
    );
    return () => subscription.unsubscribe();
  }, [dashboard]);
  return scan;
}

function bearingOf({ toLeft }: Ray): string {
  const degrees = Math.round((toLeft * 180) / Math.PI);
  return degrees === 0 ? "straight ahead" : `${Math.abs(degrees)}° ${degrees > 0 ? "left" : "right"}`;
}

/** Plots a scan from above, with the robot facing up. */
export function LaserPlot({ dashboard }: { dashboard: Dashboard }): VNode {
  const scan = useScan(dashboard);
  const rays = scan === undefined ? [] : raysOf(scan);
  const farthest = rays.reduce((most, ray) => Math.max(most, ray.metres), 0);
  // The range only grows, or the plot would rescale constantly as the robot turns.
  const [reach, setReach] = useState(0);
  if (farthest > reach) setReach(farthest);
  if (scan === undefined || rays.length === 0) return <p class="empty">Waiting for a scan.</p>;

  const range = RANGES.find((each) => each >= Math.max(reach, farthest)) ?? Math.max(reach, farthest);
  const placeOf = ({ ahead, aside }: Ray): [number, number] => [(-aside * RADIUS) / range, (-ahead * RADIUS) / range];
  const points = rays.map((ray) => placeOf(ray).map((value) => value.toFixed(1)));
  const nearest = rays.reduce((best, ray) => (ray.metres < best.metres ? ray : best));
  const [cx, cy] = placeOf(nearest);
  const behind = scan.AngularRange > 180 ? RADIUS : 0;
  return (
    <figure class="laser">
      <svg viewBox={`-210 -210 420 ${234 + behind}`} role="img" aria-label="Laser scan">
        <polygon points={`0,0 ${points.join(" ")}`} />
        {RINGS.map((share) => {
          const r = share * RADIUS;
          return (
            <g key={share}>
              <path class="ring" d={`M${-r} 0A${r} ${r} 0 0 1 ${r} 0${behind ? `A${r} ${r} 0 0 1 ${-r} 0` : ""}`} />
              <text x={r} y="18">
                {share * range} m
              </text>
            </g>
          );
        })}
        <path class="ring" d={`M-${RADIUS} 0H${RADIUS}M0 ${behind}V-${RADIUS}`} />
        <path class="hits" d={points.map((point) => `M${point.join(" ")}h0`).join("")} />
        <circle class="nearest" r="5" cx={cx} cy={cy} />
        <path class="robot" d="M0-8 6 6 0 3-6 6Z" />
      </svg>
      <figcaption class="muted">
        Nearest: <strong>{nearest.metres.toFixed(2)} m</strong>, {bearingOf(nearest)}
      </figcaption>
    </figure>
  );
}
