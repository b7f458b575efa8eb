import { t } from "../../data/t.js";
import { contract } from "../../dss/contract/contract.js";
import { op } from "../../dss/contract/op.js";
import { DSSP_NAMESPACE, PartnerRecord, ServiceRecord } from "../../dss/contract/standard.js";
import type { Runtime } from "../../dss/instance/runtime.js";
import { planOf } from "../../dss/service/plan.js";
import { service } from "../../dss/service/service.js";
import type { Service } from "../../dss/service/service-types.js";

/** The system service that starts installed services on request. */
export const Constructor = contract({
  id: "http://schemas.microsoft.com/xw/2004/10/constructor.html",
  description: "Starts installed services.",
  state: t.struct("ConstructorState", {}),
  operations: {
    /** Starts an installed service by its contract's identifier, at a path and with partners if they are given. */
    create: op.create(
      t.struct(
        "CreateRequest",
        {
          Contract: t.string({ description: "The identifier of an installed service." }),
          Service: t.optional(t.string({ description: "The path to give it, or a URL whose path that is." })),
          PartnerList: t.list(PartnerRecord, { default: [] }),
        },
        { namespace: DSSP_NAMESPACE },
      ),
      t.extend(ServiceRecord, "CreateResponse", {}, { namespace: DSSP_NAMESPACE }),
      { description: "Answers once the new service has started." },
    ),
  },
});

function pathOf(uri: string, runtime: Runtime): string {
  if (!URL.canParse(uri)) return uri;
  return (uri.includes("://") ? runtime.localPath(uri) : undefined) ?? new URL(uri).pathname;
}

export function constructorService(runtime: Runtime): Service<typeof Constructor> {
  return service(Constructor, {
    path: "/constructor",
    permanent: true,
    handlers: {
      async create(_, { Contract, Service, PartnerList }) {
        const implementation = await runtime.serviceFor(Contract);
        const named = Object.fromEntries(PartnerList.map((entry) => [entry.Name, entry.Service]));
        const { Entity, ...partners } = named;
        const entity = Entity?.replace(/^http:\/\/[^/]*\//, "");
        const instance = runtime.launch(
          planOf(implementation, { path: Service ? pathOf(Service, runtime) : undefined, partners, entity }),
        );
        await instance.started;
        return { Contract: implementation.contract.id, Service: runtime.uriOf(instance.path) };
      },
    },
  });
}
