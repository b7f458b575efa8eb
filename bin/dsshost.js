#!/usr/bin/env node
import module from "node:module";

// Node has this from 22 on. It covers only what is imported afterwards.
module.enableCompileCache?.();
const { main } = await import("../dist/runtime/cli/main.js");
await main(process.argv.slice(2));
