import { describe, expect, it } from "vitest";
import { fieldAt, formatAddress, parseAddress, plotQuery } from "../../runtime/console/pages/plot/address.js";
import { csvParts, textCell } from "../../runtime/console/pages/plot/csv.js";
import { envelope, Samples } from "../../runtime/console/pages/plot/samples.js";

function seriesOf(address: string, pairs: number[][], more = {}) {
  const samples = new Samples();
  for (const [time, value] of pairs) samples.add(time!, value!);
  return { address, samples, unit: undefined, offset: 0, until: Infinity, problem: undefined, ...more };
}

describe("a plot's data", () => {
  it("keeps any field through the URL", () => {
    const place = { Node: "dssp.tcp://[::1]:5", Path: "/a+b", Field: fieldAt(["Map", "x.y: 5% &#é/", 0]) };
    const url = new URL(plotQuery([formatAddress(place), "/oven:Celsius"], 10), "http://node/diagnostics");
    expect(parseAddress(url.searchParams.get("field")!)).toEqual(place);
    expect(url.href).toMatch(/&field=\/oven:Celsius&seconds=10#plot$/);
  });

  it("draws a spike that is narrower than a pixel, and no line where a value is lacking", () => {
    const series = seriesOf(
      "/a:X",
      [
        [10, 1],
        [21, 99],
        [22, 1],
        [30, NaN],
        [55, 2],
      ],
      { until: 59 },
    );
    expect(envelope(series, [0, 70], 7)).toEqual([1, 1, 1, 1, 99, 1, null, null, null, null, 2, 2, null, null]);
  });

  it("holds the newest samples only", () => {
    const { samples } = seriesOf(
      "/a:X",
      Array.from({ length: 70_000 }, (_, at) => [at, at]),
    );
    expect([samples.length, samples.value(0), samples.value(samples.indexAt(69_000.5))]).toEqual([
      65_536, 4464, 69_000,
    ]);
  });

  it("is saved with a row for each change, on one clock", () => {
    const near = seriesOf(
      "/a:X",
      [
        [0, -1.5],
        [1500, NaN],
        [2000, -Infinity],
        [9000, 7],
      ],
      { unit: "°C" },
    );
    const far = seriesOf("/b:Y", [[500, 3]], { offset: 1000, until: 1800 });
    expect([...csvParts([near, far], [1000, 3000])].join("").split("\r\n")).toEqual([
      '\uFEFF"Time (UTC)","Seconds","/a:X (°C)","/b:Y"',
      "1970-01-01T00:00:01.000Z,0.000000,-1.5,",
      "1970-01-01T00:00:01.500Z,0.500000,,3",
      `1970-01-01T00:00:02.000Z,1.000000,"'-Infinity",`,
      "",
    ]);
  });

  it.each([
    ["=1+1", `"'=1+1"`],
    [" @SUM(A1)", `"' @SUM(A1)"`],
    ['a;"+1\n-2', `"a;'""+1\n'-2"`],
    ["m/s-1", '"m/s-1"'],
  ])("keeps %j as text in a spreadsheet", (text, cell) => expect(textCell(text)).toBe(cell));
});
