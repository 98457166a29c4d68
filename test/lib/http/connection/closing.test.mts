import { Duplex, PassThrough } from "node:stream";
import { HttpError } from "ratpack-ts";
import { routeUpgrades } from "ratpack-ts/upgrade";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { serve } from "../../../support/wire.mjs";

describe("a connection that is no socket", () => {
  for (const [what, request, status] of [
    [
      "a body that is too large",
      "POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: 5\r\n\r\nhello",
      413,
    ],
    [
      "an upgrade that is refused",
      "GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n",
      401,
    ],
  ]) {
    it(`is answered and closed after ${what}`, async () => {
      const app = loggedApp({ bodyLimit: 2 })
        .post("/", ({ req }) => req.text())
        .get("/", () => new HttpError(401));
      const { raw } = await serve(app);
      routeUpgrades(raw);
      const [readable, writable] = [new PassThrough(), new PassThrough()];
      let text = "";
      writable.on("data", (data) => (text += data));
      raw.emit("connection", Duplex.from({ readable, writable }));
      readable.write(request);
      await eventually(() => text.startsWith(`HTTP/1.1 ${status} `) && writable.writableEnded);
    });
  }
});
