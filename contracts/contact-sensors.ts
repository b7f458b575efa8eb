import { contract, op, t, type ValueOf } from "dsshost";
import { HardwareIdentifier, Name, TimeStamp } from "./fields.js";
import { Pose } from "./physical-model.js";

const id = "http://schemas.microsoft.com/2006/06/contactsensor.html";

/** One bumper or switch of a `ContactSensorArray`. */
export const ContactSensor = t.struct(
  "ContactSensor",
  {
    /** A name for people, such as "front". */
    Name,
    /** Tells this sensor from the others of its array. */
    HardwareIdentifier,
    /** When the sensor last changed. */
    TimeStamp,
    /** Whether something touches the sensor now. */
    Pressed: t.bool({ default: false }),
    /** Where the sensor is mounted on the robot. */
    Pose,
  },
  { namespace: id },
);
export type ContactSensor = ValueOf<typeof ContactSensor>;

/** Bumpers and other sensors that are pressed or not. */
export const ContactSensorArray = contract({
  id,
  description: "Bumpers and other sensors that are pressed or not",
  state: t.struct("ContactSensorArrayState", { Sensors: t.list(ContactSensor, { default: [] }) }, { namespace: id }),
  operations: {
    /** Reports the one sensor that changed. Subscribe to it to hear of each press and release. */
    update: op.update(ContactSensor, { description: "The one sensor that changed" }),
  },
});
