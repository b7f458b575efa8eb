import { ovenWith } from "./oven.js";

export default ovenWith({ isolation: "worker" });
