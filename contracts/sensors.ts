/** Sensors that have only the standard operations. A new reading is announced as a replace. */
import { contract, t } from "dsshost";
import { HardwareIdentifier, Metres, TimeStamp } from "./fields.js";
import { Pose } from "./physical-model.js";

const ANALOG = "http://schemas.microsoft.com/robotics/2006/06/analogsensor.html";
const INFRARED = "http://schemas.microsoft.com/robotics/2011/10/infrared.html";
const SONAR = "http://schemas.microsoft.com/robotics/2006/06/sonar.html";

/** One measured quantity, raw and scaled from 0 to 1. Each reading is announced as a replace. */
export const AnalogSensor = contract({
  id: ANALOG,
  description: "One measured quantity",
  state: t.struct(
    "AnalogSensorState",
    {
      TimeStamp,
      HardwareIdentifier,
      RawMeasurement: t.double({ default: 0, description: "In the device's own units" }),
      NormalizedMeasurement: t.double({ default: 0, description: "From 0 to 1: the raw value over its range" }),
      RawMeasurementRange: t.double({ default: 0, description: "The largest raw value" }),
      Pose,
    },
    { namespace: ANALOG },
  ),
});

/** An infrared distance sensor, in metres. Each reading is announced as a replace. */
export const Infrared = contract({
  id: INFRARED,
  description: "An infrared distance sensor",
  state: t.struct(
    "InfraredState",
    {
      TimeStamp,
      HardwareIdentifier,
      ManufacturerIdentifier: t.string({ default: "", description: "The model" }),
      MinDistance: Metres,
      MaxDistance: Metres,
      DistanceMeasurement: Metres,
      Pose,
    },
    { namespace: INFRARED },
  ),
});

/** An ultrasonic distance sensor, in metres. Each reading is announced as a replace. */
export const Sonar = contract({
  id: SONAR,
  description: "An ultrasonic distance sensor",
  state: t.struct(
    "SonarState",
    {
      TimeStamp,
      HardwareIdentifier,
      MaxDistance: Metres,
      DistanceMeasurement: Metres,
      AngularRange: t.double({ default: 0, unit: "deg" }),
      AngularResolution: t.double({ default: 0, unit: "deg" }),
      Pose,
      DistanceMeasurements: t.optional(t.list(t.double(), { unit: "m" })),
    },
    { namespace: SONAR },
  ),
});

const ANALOG_ARRAY = "http://schemas.microsoft.com/robotics/2006/06/analogsensorarray.html";
const INFRARED_ARRAY = "http://schemas.microsoft.com/robotics/2011/10/infraredsensorarray.html";
const SONAR_ARRAY = "http://schemas.microsoft.com/robotics/2011/09/sonarsensorarray.html";

/** Several analog sensors in one service. Each item of `Sensors` is an `AnalogSensor`'s state. */
export const AnalogSensorArray = contract({
  id: ANALOG_ARRAY,
  description: "Several analog sensors",
  state: t.struct(
    "AnalogSensorArrayState",
    { Sensors: t.list(AnalogSensor.state, { default: [] }) },
    { namespace: ANALOG_ARRAY },
  ),
});

/** Several infrared distance sensors in one service. Each item of `Sensors` is an `Infrared`'s state. */
export const InfraredSensorArray = contract({
  id: INFRARED_ARRAY,
  description: "Several infrared distance sensors",
  state: t.struct(
    "InfraredSensorArrayState",
    { Sensors: t.list(Infrared.state, { default: [] }) },
    { namespace: INFRARED_ARRAY },
  ),
});

/** Several ultrasonic distance sensors in one service. Each item of `Sensors` is a `Sonar`'s state. */
export const SonarSensorArray = contract({
  id: SONAR_ARRAY,
  description: "Several ultrasonic distance sensors",
  state: t.struct(
    "SonarSensorArrayState",
    { Sensors: t.list(Sonar.state, { default: [] }) },
    { namespace: SONAR_ARRAY },
  ),
});
