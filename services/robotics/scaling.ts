import { Fault, type StateOf } from "dsshost";
import type { Motor } from "dsshost/contracts";

type MotorState = Pick<StateOf<typeof Motor>, "PowerScalingFactor" | "ReversePolarity">;

/** Files made for other hardware have factors such as 100, which would turn a crawl into full power. */
export function checkScaling({ PowerScalingFactor }: MotorState, where = ""): void {
  if (PowerScalingFactor > 0 && PowerScalingFactor <= 1) return;
  const expected = "a brick takes power from -1 to 1, so expected more than 0 and at most 1";
  throw new Fault("MessageNotSupported", `${where}PowerScalingFactor: ${expected}, but got ${PowerScalingFactor}`);
}

export const scaled = (power: number, motor: MotorState): number =>
  power === 0 ? 0 : power * motor.PowerScalingFactor * (motor.ReversePolarity ? -1 : 1);
