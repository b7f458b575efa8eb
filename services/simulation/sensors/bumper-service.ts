import { service, type Self } from "dsshost";
import { bindEntity, enginePartner } from "../binding.js";
import { Bumper } from "./bumper.js";
import { SimulatedBumper } from "./contracts.js";
import { mounting, refuseChange } from "./readings.js";

function show(self: Self<typeof SimulatedBumper>, index: number, Pressed: boolean): void {
  const sensor = self.state.Sensors[index]!;
  if (sensor.Pressed === Pressed) return;
  self.notify("update", Object.assign(sensor, { Pressed, TimeStamp: self.now() }));
  self.notify();
}

export default service(SimulatedBumper, {
  path: "/simulatedbumper",
  multiple: true,
  partners: { Engine: enginePartner },
  async start(self) {
    await bindEntity(self, { type: Bumper }, ({ entity, device: pads, scope, run }) => {
      const isPressed = (index: number): boolean => entity.contacts.some(({ shape }) => shape === pads[index]);
      const sensors = pads.map((pad, index) => ({
        Name: pad.name,
        HardwareIdentifier: index,
        Pressed: isPressed(index),
        Pose: mounting(entity, pad.pose),
      }));
      run((self) => {
        self.state.Sensors = sensors.map((sensor) => ({ ...sensor, TimeStamp: self.now() }));
        self.notify();
      });
      scope.onContact(entity, ({ shape }) => {
        const index = pads.indexOf(shape);
        const pressed = isPressed(index);
        if (index >= 0) run((self) => show(self, index, pressed));
      });
      scope.onEnd(() => run((self) => pads.forEach((_, index) => show(self, index, false))));
    });
  },
  handlers: { replace: refuseChange, update: refuseChange },
});
