const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const figure = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** Requests a second: `lanes` loops, each awaiting `request(i)`, for about `ms`. */
export async function rateOf(request, { lanes = 1, ms = 400 } = {}) {
  const start = performance.now();
  let done = 0;
  const lane = async () => {
    while (performance.now() - start < ms) {
      for (let i = 0; i < 50; i++) await request(i);
      done += 50;
    }
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  return done / ((performance.now() - start) / 1000);
}

/** Prints one figure against its goal, `atLeast` or `atMost`. A missed goal fails the run. */
export function report(title, text, value, { atLeast, atMost } = {}) {
  const met = value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity);
  const goal = [atLeast !== undefined && `at least ${atLeast}`, atMost !== undefined && `at most ${atMost}`]
    .filter(Boolean)
    .join(", ");
  console.log(`${title}: ${text}${goal ? ` (goal: ${goal}${met ? "" : ", MISSED"})` : ""}`);
  if (!met) process.exitCode = 1;
}

/**
 * Measures two contenders in turn, after a round to warm up, so that both meet the same machine. Each is
 * `[name, measure]`. The ratio is the median of the rounds' ratios, first to second.
 */
export async function compare(title, [ourName, ours], [theirName, theirs], { unit = "/s", rounds = 7, ...goal } = {}) {
  const results = [];
  for (let round = 0; round <= rounds; round++) results.push([await ours(), await theirs()]);
  results.shift();
  const ratios = results.map(([a, b]) => a / b);
  const [a, b] = [0, 1].map((i) => figure.format(median(results.map((pair) => pair[i]))));
  const range = `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`;
  const text = `${ourName} ${a}${unit}, ${theirName} ${b}${unit}: ${median(ratios).toFixed(2)}x, rounds ${range}`;
  report(title, text, median(ratios), goal);
}

/** The value that this share of the values does not exceed. */
export const percentile = (values, share) => Float64Array.from(values).sort()[Math.ceil(share * values.length) - 1];

/**
 * `compare` for two `[name, request]`, and then their latencies. Those have a round of their own, since reading the
 * clock would lower the faster one's rate more.
 */
export async function compareRequests(title, ours, theirs, { lanes, ...options }) {
  const rating = ([name, request]) => [name, () => rateOf(request, { lanes })];
  await compare(title, rating(ours), rating(theirs), options);
  for (const [name, request] of [ours, theirs]) {
    const times = [];
    const timed = async (i) => {
      const start = performance.now();
      await request(i);
      times.push(1000 * (performance.now() - start));
    };
    await rateOf(timed, { lanes });
    const shown = [0.5, 0.99, 0.999].map((share) => `${100 * share}% ${Math.round(percentile(times, share))}`);
    console.log(`  Latency of ${name} in µs: ${shown.join(", ")}`);
  }
}
