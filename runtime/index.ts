export { explore, type ExploreOptions } from "./ccr/explore.js";
export { VirtualClock } from "./ccr/virtual-clock.js";
export type { Cancellable, Clock } from "./ccr/clock.js";

export { t } from "./data/t.js";
export { xml, type XmlNode } from "./data/xml/index.js";
export type { InputOf, StructType, Type, ValueOf } from "./data/type.js";

export type {
  ActionRun,
  Client,
  Notification,
  Notifications,
  RequestOptions,
  StateOf,
  SubscribeOptions,
} from "./dss/contract/client-types.js";
export { contract, type Contract } from "./dss/contract/contract.js";
export { Directory } from "./dss/contract/directory-contract.js";
export type { Discovery } from "./dss/call/discover.js";
export { Fault, type FaultSubcode } from "./dss/contract/fault.js";
export { offer, type Offer } from "./dss/contract/offer.js";
export { op, type ActionDeclaration, type OperationDeclaration } from "./dss/contract/op.js";
export { partner, type Partner, type PartnerPolicy } from "./dss/contract/partner.js";
export type { CloseOptions } from "./dss/instance/runtime.js";
export type { ActionSelf, CreateOptions, Handlers, ReadingSelf, Self, Service } from "./dss/service/service-types.js";
export { service } from "./dss/service/service.js";

export { createNode, type Node, type NodeOptions } from "./node/node.js";
export type { Recording, RecordOptions } from "./features/record/options.js";
export { defineRosTopic, defineTwistCommand, type RosSource } from "./features/ros2/definitions.js";
export { ConsoleOutput } from "./node/system/console-output.js";
export { Constructor } from "./node/system/constructor.js";
export { ContractDirectory } from "./node/system/contract-directory.js";
export { Diagnostics } from "./node/system/diagnostics-contract.js";
export { ManifestLoader } from "./node/system/manifest-loader.js";
export { MountPoint } from "./node/system/mount-point.js";
export type { LoadedService } from "./host/loader.js";
export type { ListenOptions } from "./http/server.js";
