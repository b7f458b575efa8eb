export { t } from "../data/t.js";
export type { InputOf, StructType, Type, ValueOf } from "../data/type.js";

export type {
  ActionRun,
  Client,
  Notification,
  Notifications,
  RequestOptions,
  StateOf,
  SubscribeOptions,
} from "../dss/contract/client-types.js";
export { contract, type Contract } from "../dss/contract/contract.js";
export { Directory } from "../dss/contract/directory-contract.js";
export { Fault, type FaultSubcode } from "../dss/contract/fault.js";
export { op } from "../dss/contract/op.js";

export type { ConnectionStatus } from "../link/peer.js";
export { connect, type Connection, type ConnectOptions, type PlainNotification } from "./connection.js";
export type { ViewContext } from "./view.js";
