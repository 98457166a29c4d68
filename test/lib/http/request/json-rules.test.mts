import cors from "@koa/cors";
import { expect } from "chai";
import express from "express";
import { koaBody } from "koa-body";
import { validate } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { z } from "zod";
import { koas, quietKoa } from "../../../support/frameworks.mjs";
import { loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { listen, send } from "../../../support/wire.mjs";

const BODY = '{"admin":true}';
const JSON_TYPE = "application/json";
const as = (type, headers = {}, body = BODY) => ({
  headers: { ...(type && { "content-type": type }), "content-length": `${body.length}`, ...headers },
  body,
});
const echo = async ({ req }) => [await req.json()];
const outcome = ({ status, text }) => (status === 200 ? JSON.parse(text)[0] : status);
const READ = { admin: true };

everywhere("json()", (place, { runsExpress }) => {
  const behind = async (...links) => {
    const { call } = await place(loggedApp().all("/", ...links, echo));
    return async (request, method = "POST") => outcome(await call(`${method} /`, request));
  };

  it("does not read what koa-body kept as text, or passed over for its method", async () => {
    const post = await behind(fromKoa(koaBody()));
    expect(await post(as(JSON_TYPE))).to.eql(READ);
    expect(await post(as("text/plain"))).to.equal(415);
    expect(await post(as(JSON_TYPE), "DELETE")).to.equal(415);
  });

  it("reads a DELETE that koa-body was told to parse", async () => {
    expect(await (await behind(fromKoa(koaBody({ parsedMethods: ["DELETE"] }))))(as(JSON_TYPE), "DELETE")).to.eql(READ);
  });

  it("refuses another site's form types, and takes its JSON type", async () => {
    const post = await behind();
    const types = [
      undefined,
      "text/plain",
      "TEXT/PLAIN; a=application/json",
      "application/json, text/plain",
      "application/x-www-form-urlencoded",
      "multipart/form-data",
    ];
    for (const from of [{ origin: "https://other.test" }, { origin: "null" }, { "sec-fetch-site": "cross-site" }]) {
      for (const type of types) expect(await post(as(type, from)), type).to.equal(415);
      expect(await post(as(JSON_TYPE, from))).to.eql(READ);
    }
  });

  it("takes any type from its own site", async () => {
    const post = await behind();
    const origin = "https://www.app.test";
    for (const from of [
      { origin, "x-forwarded-host": "www.app.test" },
      { origin, "sec-fetch-site": "same-site" },
    ])
      expect(await post(as("text/plain", from))).to.eql(READ);
  });

  it("has the same rule in validate", async () => {
    const post = await behind(validate({ json: z.object({ admin: z.boolean() }) }));
    expect(await post(as("text/plain", { origin: "https://other.test" }))).to.equal(415);
  });

  if (!runsExpress) return;

  it("does not read what express.text kept, whatever its type", async () => {
    const post = await behind(fromExpress(express.text({ type: "*/*" })));
    for (const type of ["text/plain", JSON_TYPE]) expect(await post(as(type)), type).to.equal(415);
  });

  it("reads what express.raw kept, as for a webhook, only if its type is JSON", async () => {
    const post = await behind(fromExpress(express.raw({ type: "*/*" })));
    expect([await post(as(JSON_TYPE)), await post(as("text/plain"))]).to.eql([READ, 415]);
  });

  it("gives the string that a JSON parser read, and does not parse it again", async () => {
    const post = await behind(fromExpress(express.json({ strict: false })));
    expect(await post(as(JSON_TYPE, {}, JSON.stringify(BODY)))).to.equal(BODY);
  });
});

describe("json() in a DELETE", () => {
  for (const [name, Koa] of koas) {
    const answerIn = async (host) =>
      outcome(await send(await listen(host.use(toKoa(echo))), "DELETE /", as(JSON_TYPE)));

    it(`is refused behind the koa-body of a ${name} host, and read in a bare one`, async () => {
      expect([await answerIn(quietKoa(Koa).use(koaBody())), await answerIn(quietKoa(Koa))]).to.eql([415, READ]);
    });
  }

  it("is refused behind any Koa middleware, since a parser that passes over it leaves no trace", async () => {
    const port = await listen(loggedApp().delete("/", fromKoa(cors()), echo));
    expect(outcome(await send(port, "DELETE /", as(JSON_TYPE)))).to.equal(415);
  });
});
