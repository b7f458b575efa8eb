/** The few things that the node offers only over HTTP. A refusal rejects with the node's fault. */
import { withBase } from "./base-path.js";

async function request(url: string, init?: RequestInit): Promise<string> {
  const response = await fetch(withBase(url), init).catch(() => {
    throw new Error(
      init ? "The node did not answer, so the change may not have been made." : "The node did not answer.",
    );
  });
  const text = await response.text();
  if (response.ok) return text;
  const isFault = response.headers.get("content-type")?.includes("json");
  throw Object.assign(new Error(`The node answered ${response.status}.`), isFault ? (JSON.parse(text) as object) : {});
}

export const fetchText = (url: string): Promise<string> => request(url);

/** An empty answer is undefined. */
export async function fetchJson<T>(url: string): Promise<T> {
  const text = await request(url);
  return (text === "" ? undefined : JSON.parse(text)) as T;
}

export async function postJson(url: string, body: string, headers?: Record<string, string>): Promise<void> {
  await request(url, { method: "POST", headers: { ...headers, "content-type": "application/json" }, body });
}

/** Sends a DELETE. */
export async function deleteAt(url: string): Promise<void> {
  await request(url, { method: "DELETE" });
}
