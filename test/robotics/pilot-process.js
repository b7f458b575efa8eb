// A node with one shipped pilot, for tests that kill or freeze it. Arguments: the pilot, its partners, and a folder.
import { createNode } from "dsshost";

const [name, partners, root] = process.argv.slice(2);
const { default: service } = await import(`../../dist/services/robotics/${name}.js`);
const node = await createNode({ root, log: { stream: false } });
const pilot = await node.create(service, { partners: JSON.parse(partners) });
process.on("message", (operation) => void pilot[operation]({}).catch(() => {}));
process.on("disconnect", () => process.exit());
process.send("ready");
