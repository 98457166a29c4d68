import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import { expect } from "chai";
import { validate } from "ratpack-ts";
import * as v from "valibot";
import { z } from "zod";
import { ask, loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";

const appFor = (query) => loggedApp().get("/", validate({ query }), ({ state }) => state.query);

everywhere("validate", (place) => {
  it("converts first, so that a check with an effect runs once", async () => {
    const spent = [];
    const code = z.string().refine((text) => spent.push(text) === 1);
    const { call } = await place(appFor(z.object({ code, n: z.number(), on: z.boolean(), ids: z.array(z.int()) })));
    const { text } = await call("GET /?code=x&n=1&on=true&ids=2");
    expect([text, spent]).to.eql(['{"code":"x","n":1,"on":true,"ids":[2]}', ["x"]]);
  });

  it("refuses a param that it would round", async () => {
    const params = z.object({ id: z.number() });
    const { call } = await place(loggedApp().get("/:id", validate({ params }), ({ state }) => state.params));
    expect((await call("GET /9007199254740993")).status).to.equal(400);
    expect((await call("GET /9007199254740991")).text).to.equal('{"id":9007199254740991}');
  });
});

describe("validate", () => {
  for (const [name, schema] of Object.entries({
    zod: z.object({ a: z.number() }),
    valibot: toStandardJsonSchema(v.object({ a: v.number() })),
    arktype: type({ a: "number" }),
  })) {
    it(`refuses only the integers that it would round, with ${name}`, async () => {
      const get = (text) => ask(appFor(schema)).get(`/?a=${text}`);
      for (const text of ["9007199254740993", "-9007199254740993", "9007199254740993.0", "1234567890123456789"])
        await get(text).expect(400);
      for (const text of ["-9007199254740991", "1e21", "0.12345678901234567890"])
        await get(text).expect({ a: Number(text) });
    });
  }

  for (const [name, a, text, expected] of [
    ["converts before a catch can hide the value", z.number().catch(1), "5", 5],
    ["leaves text to a field that coerces", z.coerce.boolean(), "false", true],
    ["leaves text to a preprocess", z.preprocess((text) => `${text}`.length, z.number()), "007", 3],
    ["leaves text to a transform", z.string().transform((text) => text.length), "007", 3],
    ["leaves text to stringbool", z.stringbool(), "yes", true],
    ["leaves text to a union that takes it", z.union([z.number(), z.string()]), "007", "007"],
    ["converts for a union that does not", z.union([z.literal("all"), z.number()]), "007", 7],
    ["gives a blank its default", z.number().default(3), "", 3],
  ]) {
    it(name, () =>
      ask(appFor(z.object({ a })))
        .get(`/?a=${text}`)
        .expect(200, { a: expected }),
    );
  }
});
