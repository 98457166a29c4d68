import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import { expect } from "chai";
import express from "express";
import { App, recover, reply, validate } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import * as v from "valibot";
import { z } from "zod";
import { quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { ask, fail, loggedApp } from "../../../support/kit.mjs";
import { transports } from "../../../support/transports.mjs";
import { listen, multipart, send, urlencoded } from "../../../support/wire.mjs";

const showState = ({ state }) => state;
const checking = (schemas, path = "/") => loggedApp().all(path, validate(schemas), showState);
const queryOf = async (query, text) => (await ask(checking({ query })).get(`/?${text}`).expect(200)).body.query;
const valibot = (entries) => toStandardJsonSchema(v.object(entries));

const libraries = {
  zod: {
    id: z.object({ id: z.coerce.number() }),
    lists: z.object({ tag: z.array(z.string()).nullish(), name: z.string().optional(), at: z.date().optional() }),
    token: z.object({ "X-Token": z.string() }),
    upload: z.object({ photos: z.array(z.file()), cover: z.file().optional() }),
    inherited: z.object({ constructor: z.string().optional() }),
  },
  valibot: {
    id: valibot({ id: v.pipe(v.string(), v.transform(Number), v.number()) }),
    lists: valibot({ tag: v.nullish(v.array(v.string())), name: v.optional(v.string()), at: v.optional(v.date()) }),
    token: valibot({ "X-Token": v.string() }),
    upload: valibot({ photos: v.array(v.file()), cover: v.optional(v.file()) }),
    inherited: valibot({ constructor: v.optional(v.string()) }),
  },
  arktype: {
    id: type({ id: "string.numeric.parse" }),
    lists: type({ "tag?": "string[] | null", "name?": "string", "at?": "Date" }),
    token: type({ "X-Token": "string" }),
    upload: type({ photos: "File[]", "cover?": "File" }),
    inherited: type({ "constructor?": "string" }),
  },
};

for (const [library, { id, lists, token, upload, inherited }] of Object.entries(libraries)) {
  describe(`validate with ${library}`, () => {
    it("passes the results, and leaves the request's own values alone", async () => {
      const link = validate({ params: id, query: id, json: id });
      const app = loggedApp().post("/:id", link, ({ state, params }) => [state, params]);
      const expected = [{ params: { id: 1 }, query: { id: 2 }, json: { id: 3 } }, { id: "1" }];
      await ask(app).post("/1?id=2").send({ id: "3" }).expect(200, expected);
    });

    it("names the part and the field in its 400", async () => {
      const refusal = (part) => ask(checking({ [part]: id }, "/:id")).post("/x?id=x");
      await refusal("params").expect(400, /^One of the path params is not valid:\nid: /);
      await refusal("query").expect(400, /^The query is not valid:\nid: /);
      await refusal("headers")
        .set("id", "x")
        .expect(400, /^One of the headers is not valid:\nid: /);
      await refusal("json")
        .send({ id: "x" })
        .expect(400, /^The JSON request body is not valid:\nid: /);
      await refusal("form")
        .send("id=x")
        .expect(400, /^The form is not valid:\nid: /);
    });

    it("makes an array of a lone value, even beside a field that has no JSON Schema form", async () => {
      expect(await queryOf(lists, "tag=a,b&name=c")).to.eql({ tag: ["a,b"], name: "c" });
      expect(await queryOf(lists, "tag=a&tag=b")).to.eql({ tag: ["a", "b"] });
      expect(await queryOf(lists, "")).to.eql({});
      await ask(checking({ form: lists }))
        .post("/")
        .send("tag=a")
        .expect({ form: { tag: ["a"] } });
    });

    it("refuses a repeat of a name that is not an array", () =>
      ask(checking({ query: lists }))
        .get("/?name=a&name=b")
        .expect(400, /name: /));

    it("finds a header whose name the schema writes in capitals", async () => {
      const app = loggedApp().get("/", validate({ headers: token }), ({ state, req }) => [
        state.headers["X-Token"],
        req.headers["x-token"],
      ]);
      await ask(app).get("/").set("x-TOKEN", "7").expect(["7", "7"]);
      await ask(app)
        .get("/")
        .expect(400, /X-Token/);
    });

    it("takes files, but not a file input that was left blank", async () => {
      const app = loggedApp().post("/", validate({ form: upload }), async ({ state: { form } }) => [
        Object.keys(form),
        await form.photos[0].text(),
      ]);
      const sent = multipart(['name="photos"; filename="a.png"', "pixels"], ['name="cover"; filename=""', ""]);
      expect((await send(await listen(app), "POST /", sent)).text).to.equal('[["photos"],"pixels"]');
    });

    it("does not take an inherited field for one that was sent", async () => {
      expect(await queryOf(inherited, "")).to.eql({});
      expect(Object.entries(await queryOf(inherited, "constructor=a"))).to.eql([["constructor", "a"]]);
    });
  });
}

describe("validate", () => {
  const list = z.array(z.string());

  for (const [name, schema, expected] of [
    ["a reference", z.object({ a: list.meta({ id: "a/b c~%" }) }), ["1"]],
    ["a named object", z.object({ a: list.nullable() }).meta({ id: "Search" }), ["1"]],
    ["a default", z.object({ a: list.default([]) }), ["1"]],
    ["a tuple", z.object({ a: z.tuple([z.string()]) }), ["1"]],
    ["a record", z.record(z.string(), list), ["1"]],
    ["a pattern of names", type({ "[/^a/]": "string[]" }), ["1"]],
    ["a union of objects", z.union([z.object({ b: z.string() }), z.object({ a: list })]), ["1"]],
    ["an intersection", toStandardJsonSchema(v.intersect([v.object({}), v.object({ a: v.array(v.string()) })])), ["1"]],
    ["a transform from an array", z.object({ a: list.transform((items) => items.length) }), 1],
    ["a transform to an array", z.object({ a: z.string().transform((text) => text.split(",")) }), ["1"]],
    ["a string or an array", z.object({ a: z.union([list, z.string()]) }), "1"],
    ["this literal or an array", z.object({ a: z.union([list, z.literal("1")]) }), "1"],
    ["another literal or an array", z.object({ a: z.union([list, z.literal("all")]) }), ["1"]],
    ["a listed string beside other arrays", z.object({ a: z.string() }).catchall(list), "1"],
  ]) {
    it(`reads a lone value for ${name}`, async () => expect(await queryOf(schema, "a=1")).to.eql({ a: expected }));
  }

  it("goes by repeats alone for a schema with no JSON Schema form", async () => {
    const schema = v.object({ a: v.string(), b: v.array(v.string()) });
    expect(await queryOf(schema, "a=1&b=2&b=3")).to.eql({ a: "1", b: ["2", "3"] });
  });

  it("finds headers in any case for such a schema too", () =>
    ask(checking({ headers: v.object({ "X-Token": v.string() }) }))
      .get("/")
      .set("x-token", "7")
      .expect({ headers: { "X-Token": "7" } }));

  it("splits a header that is an array, but not inside quotes", () =>
    ask(checking({ headers: z.object({ "If-Match": list, "x-one": z.string() }) }))
      .get("/")
      .set({ "if-match": '"a,b", ,W/"c"', "x-one": "a, b" })
      .expect({ headers: { "If-Match": ['"a,b"', 'W/"c"'], "x-one": "a, b" } }));

  it("gives a schema no __proto__", async () => {
    const keys = z.any().transform((value) => Object.keys(value).filter((key) => /proto|^a$/.test(key)));
    const port = await listen(checking({ query: keys, form: keys, headers: keys }));
    const text = "__proto__=x&__proto__=y&a=1";
    const { headers, body } = urlencoded(text);
    const answer = await send(port, `POST /?${text}`, { body, headers: { ...headers, ["__proto__"]: "x", a: "1" } });
    expect(JSON.parse(answer.text)).to.eql({ query: ["a"], headers: ["a"], form: ["a"] });
  });

  it("checks the params of prefixes, and a wildcard's segments", () => {
    const inner = checking({ params: z.object({ team: z.coerce.number(), rest: list }) }, "/*rest");
    return ask(new App().use("/:team", inner))
      .get("/7/a")
      .expect({ params: { team: 7, rest: ["a"] } });
  });

  it("checks the request itself in each of two links, and keeps the later result of a part", async () => {
    const first = validate({ query: z.object({ a: z.coerce.number() }), json: z.object({ a: z.number() }) });
    const second = validate({ json: z.object({ b: z.number() }) });
    const client = ask(loggedApp().use(first).post("/", second, showState));
    await client
      .post("/?a=1")
      .send({ a: 2, b: 3 })
      .expect({ query: { a: 1 }, json: { b: 3 } });
    await client.post("/?a=1").send({ b: 3 }).expect(400, /a: /);
    await client.post("/?a=1").send({ a: 2 }).expect(400, /b: /);
  });

  it("picks between json and form by the Content-Type", async () => {
    const client = ask(checking({ json: z.object({ a: z.number() }), form: z.object({ a: z.string() }) }));
    await client
      .post("/")
      .send({ a: 1 })
      .expect({ json: { a: 1 } });
    await client
      .post("/")
      .send("a=1")
      .expect({ form: { a: "1" } });
    await client.post("/").type("text").send("a=1").expect(400);
    await client.post("/").expect(400);
  });

  it("lets a body be left out only if its schema allows that", async () => {
    const body = z.object({ a: z.string() });
    await ask(checking({ json: body }))
      .post("/")
      .expect(400, /is empty/);
    await ask(checking({ form: body }))
      .post("/")
      .expect(415);
    for (const part of ["json", "form"]) {
      const client = ask(checking({ [part]: body.default({ a: "none" }) }));
      await client.post("/").expect({ [part]: { a: "none" } });
      await client
        .post("/")
        .type("json")
        .send("{")
        .expect(part === "json" ? 400 : 415);
    }
  });

  it("keeps the limit on a body", () =>
    ask(loggedApp({ bodyLimit: 5 }).post("/", validate({ json: z.any() }), showState))
      .post("/")
      .send({ a: "long" })
      .expect(413));

  it("checks what an Express parser made of the body", async () => {
    const form = z.object({ size: z.object({ width: z.string() }), tag: list });
    const app = loggedApp().use(fromExpress(express.urlencoded({ extended: true })));
    await ask(app.post("/", validate({ form }), showState))
      .post("/")
      .send("size[width]=1&tag=a")
      .expect({ form: { size: { width: "1" }, tag: ["a"] } });
  });

  it("waits for an async schema, and gives recover the issues", async () => {
    const query = z.object({ a: z.string().refine(async (text) => text === "free") });
    const app = checking({ query }).use(
      recover(({ cause }) =>
        reply(
          cause.map(({ path }) => path),
          { status: 422 },
        ),
      ),
    );
    await ask(app).get("/?a=free").expect(200);
    await ask(app)
      .get("/?a=taken")
      .expect(422, [["a"]]);
  });

  it("takes a schema that throws for the server's fault", async () => {
    const app = checking({ query: z.any().transform(() => fail()) });
    await ask(app).get("/").expect(500);
    expect(app.errors.map(({ message }) => message)).to.eql(["boom"]);
  });

  it("refuses at once what it could not check", () => {
    expect(() => validate({ body: list })).to.throw(TypeError, /cannot check "body".*json/);
    expect(() => validate({ query: { a: list } })).to.throw(TypeError, "query must be a Standard Schema");
    for (const wrong of [list, type("string"), undefined]) {
      expect(() => validate(wrong)).to.throw(TypeError, "validate({ json: schema })");
    }
  });

  const placements = {
    ...transports,
    "an Express host": (app) => transports.listener({ listener: quietExpress().use(toExpress(app)) }),
    "a Koa host": (app) => transports.listener({ listener: quietKoa().use(toKoa(app)) }),
  };
  for (const [name, reach] of Object.entries(placements)) {
    it(`answers alike on ${name}`, async () => {
      const { id, lists, token } = libraries.zod;
      const call = await reach(checking({ params: id, query: lists, headers: token, form: lists }, "/:id"));
      const { headers, body } = urlencoded("tag=b");
      const answer = await call("POST /1?tag=a", { body, headers: { ...headers, "x-token": "7" } });
      const expected = { params: { id: 1 }, query: { tag: ["a"] }, headers: { "X-Token": "7" }, form: { tag: ["b"] } };
      expect(JSON.parse(answer.text)).to.eql(expected);
      expect((await call("POST /1", { body, headers })).status).to.equal(400);
    });
  }
});

describe("validate, with a list whose name ends in []", () => {
  const tags = z.object({ tag: z.array(z.string()).optional(), name: z.string().optional() });

  it("gives the items to the array of that name", async () => {
    expect(await queryOf(tags, "tag[]=a")).to.eql({ tag: ["a"] });
    expect(await queryOf(tags, "tag%5B%5D=a&tag=b&tag[]=c")).to.eql({ tag: ["a", "b", "c"] });
    await ask(checking({ form: tags }))
      .post("/")
      .send("tag[]=a&tag[]=b&tag=c")
      .expect({ form: { tag: ["a", "b", "c"] } });
  });

  it("keeps the name if the schema lists it, or has no such array", async () => {
    expect(await queryOf(tags.extend({ "tag[]": z.string() }), "tag[]=a")).to.eql({ "tag[]": "a" });
    expect(await queryOf(tags.loose(), "name[]=a")).to.eql({ "name[]": "a" });
  });
});

describe("validate, behind a JSON parser", () => {
  it("tells a body that was left out from an empty object", async () => {
    const app = checking({ json: z.object({ size: z.number() }).default({ size: 1 }) });
    const port = await listen(quietExpress().use(express.json(), toExpress(app)));
    const headers = { "content-type": "application/json" };
    expect((await send(port, "POST /", { headers, body: "" })).text).to.equal('{"json":{"size":1}}');
    expect((await send(port, "POST /", { headers, body: "{}" })).status).to.equal(400);
  });
});
