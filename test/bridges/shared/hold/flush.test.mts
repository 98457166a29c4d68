import { createGunzip } from "node:zlib";
import { expect } from "chai";
import compression from "compression";
import { around, reply } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { eventually, stalled } from "../../../support/kit.mjs";
import { everywhere, reading } from "../placements.mjs";

const GZIP = { headers: { "accept-encoding": "gzip" } };
const compress = () => fromExpress(compression({ threshold: 0 }));
const between = {
  "no link": [],
  "an around link": [around((_ctx, next) => next())],
  "a Koa link": [fromKoa((_ctx, next) => next())],
  "two links that wait": [
    around((_ctx, next) => next()),
    fromExpress((_req, _res, next) => next()),
    fromKoa((_ctx, next) => next()),
  ],
};

/** Expects each piece to reach the client before the next is written. */
async function expectEachPiece({ open }, write) {
  const { headers, body } = await open("GET /", GZIP);
  expect(headers["content-encoding"]).to.equal("gzip");
  const read = reading(body.pipe(createGunzip()).on("error", () => {}));
  await eventually(() => read.text === "first");
  write("second");
  await eventually(() => read.text === "firstsecond");
}

for (const [name, links] of Object.entries(between)) {
  describe(`with ${name} after compression`, () => {
    everywhere("res.flush() sends what Express code has written", async (place) => {
      let write = (_text) => {};
      const page = fromExpress((_req, res) => {
        write = (text) => {
          res.write(text);
          res.flush();
        };
        res.type("html");
        write("first");
      });
      await expectEachPiece(await place((app) => app.use(compress(), ...links, page)), (text) => write(text));
    });

    everywhere("ctx.res.flush() sends what Koa code has written", async (place) => {
      let write = (_text) => {};
      const page = fromKoa((ctx) => {
        write = (text) => {
          ctx.res.write(text);
          ctx.res.flush();
        };
        Object.assign(ctx, { respond: false, status: 200, type: "html" });
        write("first");
      });
      await expectEachPiece(await place((app) => app.use(compress(), ...links, page)), (text) => write(text));
    });

    everywhere("native events need no flush", async (place) => {
      const source = stalled();
      const events = () => reply(source, { headers: { "content-type": "text/event-stream" } });
      await expectEachPiece(await place((app) => app.use(compress(), ...links, events)), (text) => source.push(text));
    });
  });
}
