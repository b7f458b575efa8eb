// Where Chromium is, and how to start it so that it stays off the network.
import { existsSync } from "node:fs";
import path from "node:path";

export const HOW_TO_INSTALL =
  "Install Chromium (apt-get install chromium-headless-shell), or name a Chrome program in CHROMIUM.";

// The headless shell is the same engine with no window around it, and runs these tests in half the time.
const onPath = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
  (process.env.PATH ?? "").split(path.delimiter).map((folder) => path.join(folder, name)),
);

export const chromiumPath = process.env.CHROMIUM ?? onPath.find((file) => existsSync(file));

export const chromiumOptions = {
  executablePath: chromiumPath,
  args: [
    "--disable-gpu",
    // WebGL in software, for the simulation's view.
    "--enable-unsafe-swiftshader",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ],
};
