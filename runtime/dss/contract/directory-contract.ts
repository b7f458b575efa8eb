import { t } from "../../data/t.js";
import { contract } from "./contract.js";
import { op } from "./op.js";
import { ServiceRecord } from "./standard.js";

export const DIRECTORY_PATH = "/directory";

const RecordList = t.list(ServiceRecord);
const Contract = t.string({ description: "A contract identifier." });

/** Subscribe with a contract identifier as the `key` to follow only the services that offer it. */
export const Directory = contract({
  id: "http://schemas.microsoft.com/xw/2004/10/directory.html",
  description: "The services that have started on this node, with one record for each contract that they offer.",
  state: t.struct("DirectoryState", { RecordList }),
  operations: {
    /** Lists the services that offer a contract now. */
    query: op.query(t.struct("QueryRequest", { Contract }), t.struct("QueryResponse", { RecordList }), {
      description: "The services that offer a contract now.",
    }),
    /** Gives a service that offers a contract, as soon as there is one. */
    wait: op.query(t.struct("WaitRequest", { Contract }), ServiceRecord, {
      description: "A service that offers a contract, as soon as there is one.",
    }),
    /** A service has started. */
    insert: op.event(t.struct("InsertRequest", { Record: ServiceRecord }), { description: "A service has started." }),
    /** A service has gone. */
    delete: op.event(t.struct("DeleteRequest", { Record: ServiceRecord }), { description: "A service has gone." }),
  },
});
