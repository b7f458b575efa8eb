export { explore, type ExploreOptions } from "./ccr/explore.js";
export { VirtualClock } from "./ccr/virtual-clock.js";
export type { Cancellable, Clock } from "./ccr/clock.js";

export { t } from "./data/t.js";
export { xml, type XmlNode } from "./data/xml.js";
export type { InputOf, StructType, Type, ValueOf } from "./data/type.js";

export type {
  Client,
  Notification,
  Notifications,
  RequestOptions,
  StateOf,
  SubscribeOptions,
} from "./dss/client-types.js";
export { contract, type Contract } from "./dss/contract.js";
export { Directory } from "./dss/directory-contract.js";
export type { Discovery } from "./dss/discover.js";
export { Fault, type FaultSubcode } from "./dss/fault.js";
export { offer, type Offer } from "./dss/offer.js";
export { op, type OperationDeclaration } from "./dss/op.js";
export { partner, type Partner, type PartnerPolicy } from "./dss/partner.js";
export type { CloseOptions } from "./dss/runtime.js";
export type { CreateOptions, Handlers, ReadingSelf, Self, Service } from "./dss/service-types.js";
export { service } from "./dss/service.js";

export { createNode, type Node, type NodeOptions } from "./host/node.js";
export type { Recording, RecordOptions } from "./host/record/options.js";
export { ConsoleOutput } from "./host/system/console-output.js";
export { Constructor } from "./host/system/constructor.js";
export { ContractDirectory } from "./host/system/contract-directory.js";
export { Diagnostics } from "./host/system/diagnostics-contract.js";
export { ManifestLoader } from "./host/system/manifest-loader.js";
export { MountPoint } from "./host/system/mount-point.js";
export type { LoadedService } from "./host/loader.js";
export type { ListenOptions } from "./http/server.js";
