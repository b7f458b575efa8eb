import { isDeepStrictEqual } from "node:util";
import { inImageThread } from "../../../images/threads.js";
import type { FrameRequest } from "./frame.js";

interface PendingFrame {
  readonly request: FrameRequest;
  readonly callers: AbortSignal[];
  readonly frame: Promise<Uint8Array>;
}

const pending = new Set<PendingFrame>();

/** Meshes are compared by identity, since they are large and never change. */
function isSame(a: FrameRequest, b: FrameRequest): boolean {
  const rest = (request: FrameRequest) => ({ ...request, scene: { ...request.scene, meshes: undefined } });
  return isDeepStrictEqual(rest(a), rest(b)) && a.scene.meshes.every((mesh, at) => mesh === b.scene.meshes[at]);
}

/** Callers who ask for the same picture while it is being made share it. It is skipped if all of them give up. */
export function sharedFrame(request: FrameRequest, caller: AbortSignal): Promise<Uint8Array> {
  const isWanted = (callers: AbortSignal[]): boolean => callers.some(({ aborted }) => !aborted);
  for (const other of pending) {
    if (!isWanted(other.callers) || !isSame(other.request, request)) continue;
    other.callers.push(caller);
    return other.frame;
  }
  const { width, height } = request.scene.lens;
  const callers = [caller];
  const made = inImageThread("makeFrame", request, width * height, () => isWanted(callers));
  const entry: PendingFrame = { request, callers, frame: made.finally(() => pending.delete(entry)) };
  pending.add(entry);
  return entry.frame;
}
