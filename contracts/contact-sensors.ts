import { contract, op, t, type ValueOf } from "dsshost";
import { HardwareIdentifier, Name, TimeStamp } from "./fields.js";
import { Pose } from "./physical-model.js";

const id = "http://schemas.microsoft.com/2006/06/contactsensor.html";

export const ContactSensor = t.struct(
  "ContactSensor",
  { Name, HardwareIdentifier, TimeStamp, Pressed: t.bool({ default: false }), Pose },
  { namespace: id },
);
export type ContactSensor = ValueOf<typeof ContactSensor>;

export const ContactSensorArray = contract({
  id,
  description: "Bumpers and other sensors that are pressed or not",
  state: t.struct("ContactSensorArrayState", { Sensors: t.list(ContactSensor, { default: [] }) }, { namespace: id }),
  operations: { update: op.update(ContactSensor, { description: "The one sensor that changed" }) },
});
