import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { App } from "ratpack-ts";
import request from "supertest";
import { afterTest } from "./hooks.mjs";

/** An app whose log goes to `app.errors` and `app.lines`. */
export function loggedApp(options = {}) {
  const [errors, lines] = [[], []];
  const logger = { error: ({ err }) => errors.push(err), info: (fields) => lines.push(fields) };
  return Object.assign(new App({ logger, ...options }), { errors, lines });
}

export const ask = (app) => request(app.listener);

/** A GET of one route that is made of these links. */
export const through = (...links) => ask(loggedApp().get("/", ...links)).get("/");

export function fail(message = "boom", fields = {}) {
  throw Object.assign(new Error(message), fields);
}

/** A promise that is resolved from outside, with `fire`. */
export function signal() {
  let fire = () => {};
  const promise = new Promise((resolve) => {
    fire = resolve;
  });
  return Object.assign(promise, { fire });
}

/** Waits until `holds` gives something truthy, as `expect` does. A throw counts as not yet, and the last one is passed on. */
export async function eventually(holds) {
  for (let triesLeft = 1000; triesLeft >= 0; triesLeft--) {
    try {
      if (holds()) return;
    } catch (error) {
      if (triesLeft === 0) throw error;
    }
    await sleep(5);
  }
  throw new Error(`This never came true: ${holds}`);
}

/** Until the test is over, `performance.now()` gives the `now` of the result. Timers run as ever. */
export function stopClock(now = 0) {
  const clock = { now };
  performance.now = () => clock.now;
  afterTest(() => Reflect.deleteProperty(performance, "now"));
  return clock;
}

/** A stream that gives one chunk and then nothing. */
export function stalled(first = "first") {
  const stream = new Readable({ read() {} });
  stream.push(first);
  return stream;
}

/** A folder of these files that lasts as long as the process. */
export function folderOf(files) {
  const root = mkdtempSync(join(tmpdir(), "ratpack-test-"));
  cleanUp.push(root);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return root;
}

const cleanUp = [];
process.once("exit", () => {
  for (const root of cleanUp) rmSync(root, { recursive: true, force: true });
});

/** Choices that are the same on every run: Park and Miller's generator. */
export function seeded(seed) {
  let state = seed;
  const below = (limit) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % limit;
  };
  const pick = (items) => items[below(items.length)];
  const some = (least, most, make) => Array.from({ length: least + below(most - least + 1) }, (_, at) => make(at));
  return { below, pick, some };
}
