import { defineConfig } from "vitest/config";
import quick from "./vitest.config.js";

// These tests run outside programs or take real time, so `npm test` leaves them out.
export default defineConfig({
  ...quick,
  test: { ...quick.test, include: ["test/**/*.slow.test.ts"], exclude: ["**/node_modules/**"], testTimeout: 120_000 },
});
