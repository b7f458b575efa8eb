/** The bytes that a service offers besides its state, such as a camera's frame. They are as inert as a file is. */
import { MEDIA } from "../dss/contract/standard.js";
import { DATA_POLICY, headersFor } from "./answers.js";
import type { Exchange } from "./exchange.js";

export async function sendMedia(exchange: Exchange, Type: string): Promise<void> {
  const { Data } = (await exchange.perform(MEDIA, { Type })) as { Data: Uint8Array };
  const contentType = Type.startsWith("text/") ? `${Type}; charset=utf-8` : Type;
  void exchange.reply
    .headers({ ...headersFor(contentType, `${DATA_POLICY}; sandbox`), "cache-control": "no-store" })
    .send(Buffer.from(Data.buffer, Data.byteOffset, Data.byteLength));
}
