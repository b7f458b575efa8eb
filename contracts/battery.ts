import { contract, op, t } from "dsshost";

const id = "http://schemas.microsoft.com/2006/06/battery.html";
const Percent = t.double({ minimum: 0, maximum: 100, unit: "%" });

/** The charge of a battery, in percent, with a threshold for a warning. */
export const Battery = contract({
  id,
  description: "The charge of a battery",
  state: t.struct(
    "BatteryState",
    {
      MaxBatteryPower: t.double({ default: 1, description: "The level when it is full" }),
      PercentBatteryPower: t.field(Percent, { default: 0 }),
      PercentCriticalBattery: t.field(Percent, { default: 0 }),
    },
    { namespace: id },
  ),
  operations: {
    /** Sets the threshold. As a notification, it says that the charge has fallen below it. */
    setCriticalLevel: op.update(t.struct("UpdateCriticalBattery", { PercentCriticalBattery: Percent }), {
      description: "Sets the threshold. As a notification, it says that the charge has fallen below it",
    }),
  },
});
