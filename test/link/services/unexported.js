import { service } from "dsshost";
import { Probe, probeOptions } from "./probe.js";

export const unexported = () => service(Probe, { ...probeOptions, isolation: "worker" });
