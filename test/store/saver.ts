/** A process that counts in a state file for ever, and prints each number once it is saved. */
import { t } from "../../runtime/data/t.js";
import { StateFile } from "../../runtime/store/state-file.js";

const NOBODY = 65534;
const [file, privilege] = process.argv.slice(2);
const type = t.struct("Counter", { Count: t.int() });
const state = new StateFile(file, type, { namespace: "", warn: console.error });

async function count() {
  const loaded = (await state.load()) as { Count: number };
  // This writes nothing, but loads all the code while it can still be read.
  await state.save(loaded);
  if (privilege === "unprivileged" && process.getuid?.() === 0) process.setuid!(NOBODY);
  for (let Count = loaded.Count + 1; ; Count++) {
    await state.save({ Count });
    console.log(String(Count));
  }
}

count().catch((error) => {
  console.log(error.message);
  process.exitCode = 1;
});
