// A viewer in a process of its own. It fetches each of `requests` once, or `rate` times a second for `ms`.
import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

const agent = new Agent({ keepAlive: true });

const fetchAll = ({ url, body }) =>
  new Promise((resolve, reject) => {
    const options = { agent, method: body ? "POST" : "GET", headers: body && { "content-type": "application/json" } };
    const read = (response) => {
      let bytes = 0;
      if (response.statusCode !== 200) reject(new Error(`${url} gave ${response.statusCode}`));
      response.on("data", ({ length }) => (bytes += length)).on("end", () => resolve(bytes));
    };
    request(url, options, read).on("error", reject).end(JSON.stringify(body));
  });

/** A slow answer does not lower the rate. */
async function repeat({ requests, rate = 1, ms = 1000 }) {
  const start = performance.now();
  const answers = [];
  for (let round = 0; round < (rate * ms) / 1000; round++) {
    await sleep(start + (1000 * round) / rate - performance.now());
    answers.push(...requests.map(fetchAll));
  }
  return Promise.all(answers);
}

process.on("message", async (order) => process.send(await repeat(order)));
process.on("disconnect", () => agent.destroy());
