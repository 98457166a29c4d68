import { once } from "node:events";
import net from "node:net";
import { expect } from "chai";
import { App } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { afterTest } from "../../support/hooks.mjs";
import { signal, stalled } from "../../support/kit.mjs";
import { session, tls } from "../../support/transports.mjs";
import { begin, HOST, serve } from "../../support/wire.mjs";

/** Longer than a test may take, so that a test fails if `close` waits for it. */
const NEVER = { deadline: 600_000 };

const apps = { native: () => new App(), bridged: () => new App().use(fromExpress((_req, _res, next) => next())) };

describe("close", () => {
  const servers = {
    "HTTP/1": () => ({}),
    TLS: () => ({ tls: tls() }),
    "HTTP/2": () => ({ http2: true }),
    "HTTP/2 with TLS": () => ({ http2: true, tls: tls() }),
  };
  for (const [name, options] of Object.entries(servers)) {
    it(`does not wait for a client of ${name} that says nothing and never hangs up`, async () => {
      const server = await serve(new App(), options());
      const socket = net.connect({ port: server.port, host: HOST, allowHalfOpen: true }).on("error", () => {});
      afterTest(() => socket.destroy());
      await once(server.raw, "connection");
      await server.close(NEVER);
      expect(server.raw.listening).to.equal(false);
    });
  }

  for (const [kind, make] of Object.entries(apps)) {
    for (const http2 of [false, true]) {
      const title = `a ${kind} app on HTTP/${http2 ? 2 : 1}`;
      const post = (server) =>
        http2
          ? session(server.url)
              .request({ ":method": "POST", ":path": "/" })
              .on("error", () => {})
          : begin(server.port, "POST /");

      it(`lets an upload to ${title} finish`, async () => {
        const [entered, read] = [signal(), signal()];
        const app = make().post(
          "/",
          () => void entered.fire(),
          async ({ req }) => {
            read.fire(await req.text());
            return null;
          },
        );
        const server = await serve(app, { http2 });
        const upload = post(server);
        upload.write("first,");
        await entered;
        const closed = server.close(NEVER);
        upload.end("last");
        expect(await read).to.equal("first,last");
        await closed;
      });

      it(`fails an upload to ${title} that its deadline cuts`, async () => {
        const [entered, read] = [signal(), signal()];
        const app = make().post(
          "/",
          () => void entered.fire(),
          async ({ req }) => {
            read.fire(await req.text().catch(() => "failed"));
            return null;
          },
        );
        const server = await serve(app, { http2 });
        post(server).write("first,");
        await entered;
        await server.close({ deadline: 10 });
        expect(await read).to.equal("failed");
      });

      it(`does not make a response of ${title} look whole when its deadline cuts it`, async () => {
        const server = await serve(
          make().post("/", () => stalled()),
          { http2 },
        );
        const request = post(server).end();
        const [head] = await once(request, "response");
        const body = (http2 ? request : head).on("error", () => {});
        const closed = new Promise((resolve) => body.resume().on("close", resolve));
        await server.close({ deadline: 10 });
        await closed;
        expect(http2 ? body.rstCode === 0 : body.complete).to.equal(false);
      });
    }
  }
});
