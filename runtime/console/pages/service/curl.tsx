import type { VNode } from "preact";
import { curlLine } from "../../forms/curl.js";
import { NODE_URL } from "../../node/base-path.js";
import { session } from "../../node/session.js";
import { Copyable } from "../../parts/buttons.js";
import { useStore } from "../../parts/store.js";

/** The command that makes the same request. */
export function Curl({ path, json }: { path: string; json?: string }): VNode {
  const needsToken = useStore(session).secured;
  return <Copyable label="the curl line" text={curlLine({ url: NODE_URL + path, json, needsToken })} />;
}
