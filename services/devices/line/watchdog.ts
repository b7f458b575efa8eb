/** Keeps a user's function that never returns from holding a line in silence. */
import { Unreachable, type Line } from "./line.js";

const IDLE_MS = 5000;

/** Runs `work`, and gives it up if it neither uses the line nor returns for some seconds. */
export function watched<T>(name: string, line: Line, work: (line: Line) => T | Promise<T>): Promise<T> {
  let [waits, isOver, timer] = [0, false, undefined as NodeJS.Timeout | undefined];
  return new Promise<T>((resolve, reject) => {
    const giveUp = (): void =>
      reject(new Unreachable(`${name} has neither used the line nor returned for ${IDLE_MS / 1000} s`));
    function rearm(): void {
      clearTimeout(timer);
      if (waits === 0 && !isOver) timer = setTimeout(giveUp, IDLE_MS);
    }
    function during<R>(waiting: Promise<R>): Promise<R> {
      waits++;
      rearm();
      return waiting.finally(() => (waits--, rearm()));
    }
    rearm();
    const result = work({
      baudRate: line.baudRate,
      send: (data) => (line.send(data), rearm()),
      request: (data, parse) => during(line.request(data, parse)),
      query: (text, expected) => during(line.query(text, expected)),
      pause: (ms) => during(line.pause(ms)),
    });
    Promise.resolve(result).then(resolve, reject);
  }).finally(() => {
    isOver = true;
    clearTimeout(timer);
  });
}
