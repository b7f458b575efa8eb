import { contract, op, t } from "dsshost";
import { AnalogSensor, ContactSensorArray, LaserRangeFinder, Pose, Sonar, WebCam } from "dsshost/contracts";

const SERVICES = "http://schemas.microsoft.com/robotics/simulation/services/2006/05";

/** Simulated bumpers, one for each shape of their entity. */
export const SimulatedBumper = contract({
  id: `${SERVICES}/simulatedbumper.html`,
  description: "Simulated bumpers, one for each shape of their entity",
  extends: ContactSensorArray,
});

/** A simulated scanning laser. */
export const SimulatedLaser = contract({
  id: `${SERVICES}/simulatedlrf.html`,
  description: "A simulated scanning laser",
  extends: LaserRangeFinder,
  operations: {
    /** Gives the newest scan, with the pose in the world that its rays left from. */
    querySweep: op.query(
      t.struct("QuerySweepRequest", {}),
      t.struct("QuerySweepResponse", {
        TimeStamp: t.dateTime(),
        WorldPose: t.field(Pose, { description: "Where the rays left from" }),
        StartAngle: t.double({ unit: "deg", description: "Of the first ray. Positive is to the left" }),
        Range: t.double({ unit: "m", description: "What a miss reads as" }),
      }),
      { description: "How the latest scan was taken" },
    ),
  },
});

/** A simulated infrared distance sensor. Its raw measurement is in metres. */
export const SimulatedInfrared = contract({
  id: `${SERVICES}/simulatedinfrared.html`,
  description: "A simulated infrared distance sensor. Its raw measurement is in metres",
  extends: AnalogSensor,
});

/** A simulated ultrasonic distance sensor. */
export const SimulatedSonar = contract({
  id: `${SERVICES}/simulatedsonar.html`,
  description: "A simulated ultrasonic distance sensor",
  extends: Sonar,
});

/** A simulated camera. The node renders a frame when it is asked for one. */
export const SimulatedWebcam = contract({
  id: "http://schemas.microsoft.com/2006/09/simulatedwebcam.html",
  description: "A simulated camera. The node renders a frame when it is asked for one",
  extends: WebCam,
});

const SAMPLES = "http://schemas.microsoft.com/2008/11";
const TimeStamp = AnalogSensor.state.fields.TimeStamp;
const share = (color: string) => t.double({ default: 0, description: `The picture's mean ${color}, from 0 to 1` });
const coordinate = t.double({ default: 0, unit: "m" });

/** The bearing of any entity. */
export const SimulatedCompass = contract({
  id: `${SAMPLES}/simulatedcompass.html`,
  description: "A simulated compass. Its raw measurement is in radians clockwise from -Z, from -π to π",
  extends: AnalogSensor,
});

/** The mean brightness of what a camera entity sees. */
export const SimulatedBrightnessSensor = contract({
  id: `${SAMPLES}/simbrightnesssensor.html`,
  description: "A simulated light sensor. Its raw measurement goes from 0 for black to 1 for white",
  extends: AnalogSensor,
});

/** The mean colour of what a camera entity sees. */
export const SimulatedColorSensor = contract({
  id: `${SAMPLES}/simcolorsensor.html`,
  description: "A simulated colour sensor",
  state: t.struct("ColorSensorState", {
    NormalizedAverageRed: share("red"),
    NormalizedAverageGreen: share("green"),
    NormalizedAverageBlue: share("blue"),
    TimeStamp,
  }),
});

/** The position of any entity. */
export const SimulatedGps = contract({
  id: `${SAMPLES}/simgpssensor.html`,
  description: "A simulated position sensor. It reads in the world's frame",
  state: t.struct("GPSSensorState", { X: coordinate, Y: coordinate, Z: coordinate, TimeStamp }),
});
