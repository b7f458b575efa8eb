import { service } from "dsshost";
import { ovenContract, ovenOptions } from "./oven.js";

export default service(ovenContract(false), { ...ovenOptions, isolation: "worker" });
