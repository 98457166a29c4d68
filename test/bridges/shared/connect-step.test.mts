import { expect } from "chai";
import { fromConnect } from "ratpack-ts/connect";
import { fromExpress } from "ratpack-ts/express";
import { everywhere } from "./placements.mjs";

for (const [name, bridge] of Object.entries({ Express: fromExpress, Connect: fromConnect })) {
  everywhere(`thousands of ${name} links that call next at once all run`, async (place) => {
    let count = 0;
    const links = Array(10_000).fill((_req, _res, next) => next(void count++));
    const { call, errors } = await place((app) => app.use(bridge(links), () => ({ count })));
    expect(await call("GET /")).to.include({ status: 200, text: '{"count":10000}' });
    expect(errors).to.eql([]);
  });
}

everywhere("thousands of error handlers that pass an error on at once all run", async (place) => {
  const links = [
    (_req, _res, next) => next(new Error("boom")),
    ...Array(10_000).fill((error, _req, _res, next) => next(error)),
    (error, _req, res, _next) => res.status(500).send(error.message),
  ];
  const { call } = await place((app) => app.use(fromExpress(links)));
  expect(await call("GET /")).to.include({ status: 500, text: "boom" });
});
