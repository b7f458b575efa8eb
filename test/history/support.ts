import { Diagnostics } from "dsshost";

export const diagnosticsOf = (node) => node.client(Diagnostics, "/diagnostics");

/** A field's samples as [time, value]. */
export function pairsOf({ Samples }: { Samples: Uint8Array }) {
  const numbers = new Float64Array(new Uint8Array(Samples).buffer);
  return Array.from({ length: numbers.length / 2 }, (_, at) => [numbers[2 * at]!, numbers[2 * at + 1]!] as const);
}

export const valuesOf = (field) => pairsOf(field).map(([, value]) => value);

export const asking = (Path: string, ...fields: string[]) => ({ Path, Fields: fields.map((Field) => ({ Field })) });
