import type { Client, ValueOf } from "dsshost/client";
import type { SimulationEngine } from "../engine/contract.js";
import type * as snapshot from "../engine/snapshot-types.js";

export type Engine = Client<typeof SimulationEngine>;
export type Frame = ValueOf<typeof snapshot.Frame>;
export type Drawing = Frame["Drawings"][number];
export type Entity = ValueOf<typeof snapshot.Geometry>["Entities"][number];
export type Shape = Entity["Parts"][number]["Shapes"][number];
