import { once } from "node:events";
import { expect } from "chai";
import { App } from "ratpack-ts";
import { eventually, signal } from "../../support/kit.mjs";
import { overHttp2, session, tls } from "../../support/transports.mjs";
import { serve } from "../../support/wire.mjs";

describe("maxConcurrentStreams", () => {
  const cases = {
    "is 100 by default": [100, () => ({})],
    "is 100 with TLS": [100, () => ({ tls: tls() })],
    "can be set": [3, () => ({ maxConcurrentStreams: 3 })],
    "can be set with TLS": [3, () => ({ maxConcurrentStreams: 3, tls: tls() })],
    "holds beside other settings in the TLS options": [
      3,
      () => ({ maxConcurrentStreams: 3, tls: { ...tls(), settings: { enablePush: false } } }),
    ],
  };
  for (const [title, [limit, options]] of Object.entries(cases)) {
    it(`${title}, and further requests wait their turn`, async () => {
      const release = signal();
      let running = 0;
      const app = new App().get("/", () => ++running && release.then(() => "done"));
      const client = session((await serve(app, { http2: true, ...options() })).url);
      const [settings] = await once(client, "remoteSettings");
      expect(settings.maxConcurrentStreams).to.equal(limit);
      const answers = Array.from({ length: limit + 5 }, () => overHttp2(client)("GET /"));
      await eventually(() => running >= limit);
      await new Promise((resolve) => client.ping(resolve));
      expect(running).to.equal(limit);
      release.fire();
      for (const { text } of await Promise.all(answers)) expect(text).to.equal("done");
    });
  }

  for (const value of [0, -1, 1.5, "10", Number.NaN, 2 ** 32]) {
    it(`cannot be the ${typeof value} ${value}`, async () => {
      const error = await serve(new App(), { http2: true, maxConcurrentStreams: value }).catch((reason) => reason);
      expect(String(error)).to.include("maxConcurrentStreams");
    });
  }
});
