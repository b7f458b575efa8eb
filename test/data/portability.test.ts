import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { createContext, runInContext } from "node:vm";
import { build } from "esbuild";
import { expect, it } from "vitest";
import { t } from "../../runtime/data/t.js";
import { validatorFor } from "../../runtime/data/validate.js";

it("ajv is loaded only when the first validator is made", () => {
  const require = createRequire(import.meta.url);
  // Test files share a process, so another may have loaded it.
  delete require.cache[require.resolve("ajv")];
  const loaded = () => require.resolve("ajv") in require.cache;
  const type = t.struct("A", { X: t.int({ default: 1 }) });
  expect(loaded()).toBe(false);
  validatorFor(type);
  expect(loaded()).toBe(true);
});

it("all but validation runs without eval, Buffer or Node's modules", async () => {
  const modules = ["t", "copy", "conform", "defaults", "equal", "json", "scalar-text", "schema", "size"];
  const { outputFiles } = await build({
    stdin: {
      contents: modules.map((name) => `export * from "./${name}.js";`).join("\n"),
      resolveDir: fileURLToPath(new URL("../../runtime/data", import.meta.url)),
    },
    bundle: true,
    platform: "browser",
    globalName: "data",
    write: false,
  });
  const page = createContext({ atob, btoa }, { codeGeneration: { strings: false } });
  runInContext(outputFiles[0]!.text, page);
  const { t, conform, copierFor, fromJson, toJson, jsonSchemaOf, typeFromSchema } = page.data;

  const Photo = typeFromSchema(jsonSchemaOf(t.struct("Photo", { Pixels: t.bytes(), Id: t.long({ default: 7n }) })));
  const Pixels = Buffer.from(Array.from({ length: 20_000 }, (_, at) => at)).toString("base64");
  const photo = copierFor(Photo)(conform(Photo, fromJson(Photo, { Pixels })));
  expect(toJson(Photo, photo)).toBe(JSON.stringify({ Pixels, Id: "7" }));
});
