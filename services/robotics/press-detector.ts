import type { Notification } from "dsshost";
import type { ContactSensor, ContactSensorArray } from "dsshost/contracts";

/** Detects new presses on a bumper array, which may report one press by an update, a replace, or both. */
export class PressDetector {
  /** Whether the array is known to have any sensor. */
  hasSensors = false;
  private readonly down = new Map<string, ContactSensor>();

  get pressed(): ContactSensor[] {
    return [...this.down.values()];
  }

  /** Applies a notification, and returns the sensors that are newly pressed. */
  update({ op, body }: Notification<typeof ContactSensorArray>): ContactSensor[] {
    const keyOf = (sensor: ContactSensor): string => `${sensor.HardwareIdentifier} ${sensor.Name}`;
    const sensors = op === "replace" ? body.Sensors : op === "update" ? [body] : [];
    const fresh = sensors.filter((sensor) => sensor.Pressed && !this.down.has(keyOf(sensor)));
    if (op === "replace") this.down.clear();
    if (op === "replace" || op === "update") this.hasSensors = sensors.length > 0;
    for (const sensor of sensors) {
      if (sensor.Pressed) this.down.set(keyOf(sensor), sensor);
      else this.down.delete(keyOf(sensor));
    }
    return fresh;
  }
}
