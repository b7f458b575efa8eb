// types.test.ts reads this file. Whatever is named "bare" lacks hover text on purpose.
import { contract, op, t, type Client, type InputOf } from "dsshost";
import type { Drive } from "dsshost/contracts";

export const bareExport = 1;

/** Has a member without text. */
export interface Options {
  bareMember: number;
}

const DimRequest = t.struct("DimRequest", {
  /** In percent. */
  Level: t.int({ default: 50 }),
  BareField: t.optional(t.int()),
});

/** Has an optional field without text. */
export type Dimming = InputOf<typeof DimRequest>;

/** Has an operation without text. */
export const Lamp = contract({
  id: "urn:example:lamp",
  state: t.struct("LampState", {}),
  operations: { bareOperation: op.update(DimRequest) },
});

/** Uses what an editor should show text for. */
export const use = (drive: Client<typeof Drive>, request: Dimming): unknown[] => [
  drive.setDrivePower,
  drive.post.allStop,
  request.Level,
];
