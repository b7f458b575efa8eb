import { open } from "node:fs/promises";
import { holding, type Clock } from "../../ccr/clock.js";
import { t } from "../../data/t.js";
import { contract } from "../../dss/contract/contract.js";
import { op } from "../../dss/contract/op.js";
import { service } from "../../dss/service/service.js";
import type { Service } from "../../dss/service/service-types.js";
import { STORE, type MountedFiles } from "../../host/mounted-files.js";
import { refuseReplace } from "./read-only.js";

const MAX_LISTED = 1000;
const MAX_BYTES = 1024 * 1024;

/** The system service at /mountpoint, which reads `store/` and the data files that loaded manifests name. */
export const MountPoint = contract({
  id: "http://schemas.microsoft.com/xw/2005/11/mountservice.html",
  description: "Reads the files in store/ and the data files that loaded manifests name.",
  state: t.struct("MountPointState", {
    Folders: t.list(t.string()),
    Files: t.list(t.string(), { description: "Those that manifests name. Some may not exist yet." }),
  }),
  operations: {
    /** Lists up to 1,000 files of a folder, with their sizes. `Complete` is false if there are more. */
    list: op.query(
      t.struct("ListRequest", { Path: t.string({ default: "", description: "A folder, or nothing for all files." }) }),
      t.struct("ListResponse", {
        Files: t.list(t.struct("MountedFile", { Path: t.string(), Size: t.long(), Modified: t.dateTime() })),
        Complete: t.bool({ description: `False when it stopped at ${MAX_LISTED} files. Ask for a deeper folder.` }),
      }),
    ),
    /** Reads up to 1 MiB of a file, from `Offset` on. */
    queryBytes: op.query(
      t.struct("QueryBytesRequest", {
        Path: t.string(),
        Offset: t.long({ default: 0n, minimum: 0n }),
        Length: t.int({ default: MAX_BYTES, minimum: 0, maximum: MAX_BYTES }),
      }),
      t.struct("QueryBytesResponse", { Data: t.bytes(), Size: t.long({ description: "Of the whole file." }) }),
      { description: "Gives fewer bytes than asked for only at the end of the file." },
    ),
  },
});

async function readBytes(file: string, offset: number, length: number): Promise<{ Data: Uint8Array; Size: bigint }> {
  const handle = await open(file);
  try {
    const { size } = await handle.stat();
    const data = new Uint8Array(Math.max(0, Math.min(length, size - offset)));
    const { bytesRead } = await handle.read(data, 0, data.length, Math.min(offset, size));
    return { Data: data.subarray(0, bytesRead), Size: BigInt(size) };
  } finally {
    await handle.close();
  }
}

export function mountPointService(files: MountedFiles, clock: Clock): Service<typeof MountPoint> {
  return service(MountPoint, {
    path: "/mountpoint",
    permanent: true,
    // Each read holds a file descriptor and up to a megabyte.
    queueLimit: 256,
    start: (self) => void files.listeners.add(() => self.notify()),
    snapshot: () => ({ Folders: [STORE], Files: files.named }),
    handlers: {
      replace: refuseReplace,
      async list(_, { Path }) {
        const { files: found, complete } = await holding(clock, files.list(Path, MAX_LISTED));
        const Files = found.map(({ path, size, modified }) => ({ Path: path, Size: BigInt(size), Modified: modified }));
        return { Files, Complete: complete };
      },
      queryBytes: (_, { Path, Offset, Length }) =>
        holding(
          clock,
          files.open(Path).then((file) => readBytes(file, Number(Offset), Length)),
        ),
    },
  });
}
