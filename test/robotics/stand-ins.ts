/** Sensors as their authors would write them, which a test works by replacing their state. */
import { contract, Fault, service } from "dsshost";
import { ContactSensorArray, LaserRangeFinder, WebCam } from "dsshost/contracts";

const idOf = (name: string) => `http://example.org/2026/12/${name}.html`;

export const bumperService = service(contract({ id: idOf("whiskers"), extends: ContactSensorArray }), {
  handlers: {
    update(self, sensor) {
      self.state.Sensors = [...self.state.Sensors.filter(({ Name }) => Name !== sensor.Name), sensor];
    },
  },
});

export const laserService = service(contract({ id: idOf("laser"), extends: LaserRangeFinder }), {
  handlers: { reset() {} },
});

/** Gives only raw pixels, and all of them red. */
export const cameraService = service(contract({ id: idOf("camera"), extends: WebCam }), {
  handlers: {
    updateFrame() {},
    queryFrame(_, { Format }) {
      if (/[^0-]/.test(Format)) throw new Fault("MessageNotSupported", "Only raw pixels");
      const Frame = Uint8Array.from({ length: 3 * 16 * 9 }, (_, i) => (i % 3 === 2 ? 255 : 0));
      return { Size: { Width: 16, Height: 9 }, Frame };
    },
  },
});

/** 181 rays, with the metres for each angle in degrees to the left. */
export const scanOf = (metres: (toLeft: number) => number) => ({
  AngularRange: 180,
  AngularResolution: 1,
  Units: "Millimeters" as const,
  DistanceMeasurements: Array.from({ length: 181 }, (_, i) => Math.round(1000 * metres(i - 90))),
});
