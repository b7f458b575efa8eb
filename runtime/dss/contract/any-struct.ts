import type { Fields, Type } from "../../data/type.js";

/** What every `t.struct` is assignable to, whatever its fields. */
export interface AnyStruct extends Type<object, object> {
  readonly kind: "struct";
  readonly name: string;
  readonly namespace?: string;
  readonly fields: Fields;
}
