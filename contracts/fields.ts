/** Fields that several contracts declare alike. */
import { t } from "dsshost";

/** What .NET gives a date that was never set. */
export const TimeStamp = t.dateTime({ default: new Date("0001-01-01T00:00:00Z"), description: "The last change" });

export const HardwareIdentifier = t.int({ default: 0, description: "Which port or device of the hardware" });

export const Name = t.string({ default: "" });

export const Power = t.double({ minimum: -1, maximum: 1, description: "From -1, full reverse, to 1, full ahead" });

export const Metres = t.double({ default: 0, unit: "m" });

export const Guid = t.string({
  default: "00000000-0000-0000-0000-000000000000",
  pattern: "^[0-9A-Fa-f]{8}(-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}$",
});
