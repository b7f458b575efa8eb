import { contract } from "dsshost";
import { AnalogSensor, ContactSensorArray, LaserRangeFinder, Sonar, WebCam } from "dsshost/contracts";

const SERVICES = "http://schemas.microsoft.com/robotics/simulation/services/2006/05";

export const SimulatedBumper = contract({
  id: `${SERVICES}/simulatedbumper.html`,
  description: "Simulated bumpers, one for each shape of their entity",
  extends: ContactSensorArray,
});

export const SimulatedLaser = contract({
  id: `${SERVICES}/simulatedlrf.html`,
  description: "A simulated scanning laser",
  extends: LaserRangeFinder,
});

export const SimulatedInfrared = contract({
  id: `${SERVICES}/simulatedinfrared.html`,
  description: "A simulated infrared distance sensor. Its raw measurement is in metres",
  extends: AnalogSensor,
});

export const SimulatedSonar = contract({
  id: `${SERVICES}/simulatedsonar.html`,
  description: "A simulated ultrasonic distance sensor",
  extends: Sonar,
});

export const SimulatedWebcam = contract({
  id: "http://schemas.microsoft.com/2006/09/simulatedwebcam.html",
  description: "A simulated camera. The node renders a frame when it is asked for one",
  extends: WebCam,
});
