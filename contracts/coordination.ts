import { t, type ValueOf } from "dsshost";
import { Guid } from "./fields.js";

/** Ties requests to several motors together. It travels as JSON in the request header of the same name. */
export const ActuatorCoordination = t.struct(
  "ActuatorCoordination",
  {
    /** How many requests the group has. Default 2. */
    Count: t.int({ default: 2, minimum: 1, description: "How many requests the group has" }),
    /** A GUID that all requests of the group share. */
    RequestId: t.field(Guid, { description: "Shared by the group" }),
  },
  { namespace: "http://schemas.microsoft.com/robotics/2006/07/coordination.html" },
);
export type ActuatorCoordination = ValueOf<typeof ActuatorCoordination>;
