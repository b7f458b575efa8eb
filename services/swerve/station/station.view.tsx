import type { ViewContext } from "dsshost/client";
import type { Translation2d } from "dsshost/contracts";
import { render } from "preact";
import { DriverStation, type StationSnapshot } from "./contract.js";
import { Board } from "./view/board.js";
import { Driver } from "./view/driver.js";
import "./station.view.css";

const FRAME_MS = 30;
const RETRY_MS = 500;
const TRAIL_POINTS = 200;

function extend(trail: Translation2d[], point: Translation2d): void {
  const last = trail.at(-1);
  const step = last ? Math.hypot(point.X - last.X, point.Y - last.Y) : Infinity;
  // No robot drives that far between two snapshots, so it was repositioned.
  if (step > 2) trail.length = 0;
  if (step > 0.05) trail.push(point);
  if (trail.length > TRAIL_POINTS) trail.shift();
}

export default function mount(element: HTMLElement, { connection, path, role, signal }: ViewContext): () => void {
  const station = connection.client(DriverStation, path);
  const driver = role === "operator" ? new Driver(station, signal) : undefined;
  const trail: Translation2d[] = [];
  let snapshot: StationSnapshot | undefined;

  async function refresh(): Promise<void> {
    let outage = "";
    try {
      snapshot = await station.look({}, { timeout: 2000, signal });
      extend(trail, snapshot.Drive.TruePose ?? snapshot.Drive.Pose);
    } catch (error) {
      outage = (error as Error).message;
    }
    if (signal.aborted) return;
    render(snapshot ? <Board {...{ snapshot, trail, driver, outage }} /> : <p class="notice bad">{outage}</p>, element);
    // A hidden tab gets no animation frames, and so asks for nothing.
    setTimeout(() => requestAnimationFrame(() => void (signal.aborted || refresh())), outage ? RETRY_MS : FRAME_MS / 2);
  }
  void refresh();
  return () => render(null, element);
}
