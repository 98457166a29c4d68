import { expect } from "chai";
import compression from "compression";
import cors from "cors";
import { App, HttpError } from "ratpack-ts";
import { fromConnect } from "ratpack-ts/connect";
import { ask, through } from "../../support/kit.mjs";
import { everywhere, koaHostsOnHttp2, placements } from "../shared/placements.mjs";

describe("fromConnect", () => {
  it("runs middleware on Node's own objects", () => {
    const look = fromConnect((req, res) => res.end(`${req.url} ${req.originalUrl} ${typeof res.json}`));
    return ask(new App().use("/a", fromConnect(cors()), look))
      .get("/a/b")
      .expect("access-control-allow-origin", "*")
      .expect("/b /a/b undefined");
  });

  it("runs an error handler where recover would", () =>
    through(
      () => new HttpError(409),
      fromConnect((error, _req, res, _next) => res.end(`${error.status}`)),
    ).expect(200, "409"));
});

describe("a Connect link", () => {
  const long = "text;".repeat(20_000);
  const answers = {
    "ends at once": (_req, res) => res.end(long),
    "gives its head first": (_req, res) => res.writeHead(200, { "x-a": "1" }).end(long),
    "writes in pieces": (_req, res) => {
      res.write(long.slice(0, 9));
      setTimeout(() => res.end(long.slice(9)), 2);
    },
    "flushes its head": (_req, res) => {
      res.flushHeaders();
      setTimeout(() => res.end(long), 2);
    },
    "pipes the request": (req, res) => req.pipe(res),
  };
  const all = [...placements, ...koaHostsOnHttp2];
  const typed = (_req, res, next) => {
    res.setHeader("content-type", "text/plain");
    res.setHeader("x-a", "1");
    next();
  };

  for (const [way, answer] of Object.entries(answers)) {
    everywhere(
      `that ${way} is heard, with or without compression`,
      async (place) => {
        const { call } = await place((app) => app.use(fromConnect([cors(), compression(), typed, answer])));
        for (const encoding of ["identity", "gzip"]) {
          const { status, headers, text } = await call("POST /", {
            headers: { "accept-encoding": encoding },
            body: long,
          });
          expect([status, headers["x-a"], headers["content-encoding"] ?? "identity"]).to.eql([200, "1", encoding]);
          expect(text === long, encoding).to.equal(true);
        }
      },
      all,
    );
  }

  everywhere(
    "that passes leaves its headers on a native answer, an error and a miss",
    async (place) => {
      const { call } = await place((app) =>
        app
          .use(fromConnect(cors()))
          .get("/200", () => "native")
          .get("/409", () => new HttpError(409)),
      );
      for (const expected of [200, 409, 404]) {
        const { status, headers } = await call(`GET /${expected}`);
        expect([status, headers["access-control-allow-origin"]]).to.eql([expected, "*"]);
      }
    },
    all,
  );
});
