// Runs the lines that docs/deployment.md gives for Sentry, with a transport that only prints.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { expect } from "chai";

const [, lines] = /^```js\n(import \{ subscribe.*?)^```/ms.exec(readFileSync("docs/deployment.md", "utf8"));

const program = (naming) => `${naming}
import * as monitor from "@sentry/node";
const transport = () => ({
  async send([, items]) {
    for (const [, payload] of items) {
      for (const span of payload.items ?? []) if (span.is_segment) console.log(span.name);
    }
    return {};
  },
  flush: async () => true,
});
monitor.init({ dsn: "http://key@127.0.0.1:1/1", tracesSampleRate: 1, transport });
const { App } = await import("ratpack-ts");
const server = await new App().use("/teams/:team", new App().get("/users/:id", () => "ok")).serve("127.0.0.1:0");
await monitor.suppressTracing(async () => (await fetch(\`http://127.0.0.1:\${server.port}/teams/a/users/7\`, { headers: { "sentry-trace": "" } })).text());
await server.close();
await monitor.close(2000);`;

async function spanNames(naming) {
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", program(naming)]);
  return stdout.trim().split("\n");
}

describe("the manual's lines for Sentry", () => {
  it("name a server span after its route, which Sentry alone does not", async () => {
    expect(await Promise.all([spanNames(""), spanNames(lines)])).to.eql([["GET"], ["GET /teams/:team/users/:id"]]);
  });
});
