import { Validator } from "@seriousme/openapi-schema-validator";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, it } from "vitest";
import { openApiPieces } from "../../runtime/http/openapi.js";
import { Lamp, lampService, nodeWith } from "../manifest/support.js";

async function setUp() {
  const { node } = await nodeWith({}, { services: [lampService({ multiple: true })] });
  await node.create(Lamp, { path: "/hall" });
  const { url } = await node.listen({ port: 0 });
  const read = async (): Promise<any> => (await fetch(`${url}/openapi.json`)).json();
  return { node, url, read };
}

it("is valid OpenAPI, follows the services that run, and describes each body once", async () => {
  const { node, read } = await setUp();
  const before = await read();
  expect(await new Validator().validate(before)).toEqual({ valid: true });
  expect(Object.keys(before.paths)).toEqual(expect.arrayContaining(["/hall/dim", "/hall/light", "/directory/query"]));
  expect(before.paths["/directory"].delete).toBeUndefined();

  await node.create(Lamp, { path: "/attic" });
  const after = await read();
  expect(after.paths["/attic/dim"].post.requestBody).toEqual(before.paths["/hall/dim"].post.requestBody);
  expect(after.components).toEqual(before.components);
  const ids = Object.values(after.paths).flatMap((item: any) =>
    Object.values(item).map((each: any) => each.operationId),
  );
  expect(new Set(ids).size).toBe(ids.length);
});

it.each([
  ["get", "/hall", undefined, true],
  ["post", "/hall", { Level: 3 }, true],
  ["post", "/hall", { Level: 101 }, false],
  ["put", "/hall", { Level: 3 }, false],
  ["put", "/hall", { On: true }, true],
  ["post", "/hall/dim", { Level: 3 }, true],
  ["post", "/hall/dim", { Levl: 3 }, false],
  ["post", "/hall/lookup", undefined, true],
  ["delete", "/hall", undefined, true],
])("agrees with the node about %s %s %j", async (method, at, body, isValid) => {
  const { url, read } = await setUp();
  const { paths, components } = await read();
  const fits = ({ content }: any, value: unknown) =>
    new Ajv2020({ strict: false }).validate({ ...content["application/json"].schema, components }, value);
  const { requestBody, responses } = paths[at][method];
  if (body !== undefined) expect(fits(requestBody, body)).toBe(isValid);

  const response = await fetch(url + at, { method: method.toUpperCase(), body: JSON.stringify(body) });
  expect(response.ok).toBe(isValid);
  const described = isValid ? responses[response.status] : components.responses.Fault;
  if (response.status === 204) expect(described).toEqual({ description: "Done" });
  else expect(fits(described, await response.json())).toBe(true);
});

it("leaves out the services that the caller may not read", async () => {
  const { node } = await setUp();
  const text = [...openApiPieces(node.runtime, (path) => path === "/directory")].join("");
  expect([text.includes("/directory"), /hall|Lamp/.test(text)]).toEqual([true, false]);
});
