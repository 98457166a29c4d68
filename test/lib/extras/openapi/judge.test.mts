// The client here knows nothing but the document. Whatever it sends must be taken, and answered as it was told.
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import { expect } from "chai";
import { validate } from "ratpack-ts";
import { openapi, operation } from "ratpack-ts/openapi";
import * as v from "valibot";
import { z } from "zod";
import { loggedApp, seeded } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const ROUNDS = 12;
const WORDS = ["plain", "7", "true", "on", "null", "[1]", '{"a":1}', "2024-02-29", "a+b&c=d%"];
const isObject = (value) => typeof value === "object" && value !== null && !(value instanceof File);
const textOf = (value) => (isObject(value) ? JSON.stringify(value) : String(value));
const documentOf = (app) => JSON.parse(JSON.stringify(openapi(app, { info: { title: "Judge", version: "1" } })));
const resolve = (document, schema) => document.components?.schemas[schema.$ref?.split("/").at(-1)] ?? schema;

/** Only JSON has a way to write `null`, or a list or an object with nothing in it. */
function generate(document, { below, pick, some }, root, isJson) {
  const make = (given, depth) => {
    const schema = resolve(document, given);
    if ("const" in schema) return schema.const;
    if (schema.enum) return pick(schema.enum);
    const members =
      schema.anyOf ?? schema.oneOf ?? (Array.isArray(schema.type) && schema.type.map((type) => ({ ...schema, type })));
    if (members) return make(pick(members.filter((one) => isJson || one.type !== "null")), depth);
    const [least, most] = [Math.max(schema.minimum ?? -50, -50), Math.min(schema.maximum ?? 50, 50)];
    switch (schema.type) {
      case "null":
        return null;
      case "boolean":
        return pick([true, false]);
      case "integer":
        return least + below(most - least + 1);
      case "number":
        return least + below((most - least) * 4) / 4;
      case "string":
        if (schema.format === "binary") return new File([pick(WORDS)], "a.txt");
        return schema.format === "date-time" ? new Date(below(2e9) * 1000).toISOString() : pick(WORDS);
      case "array":
        return (
          schema.prefixItems?.map((one) => make(one, depth + 1)) ??
          some(isJson ? 0 : 1, 3, () => make(schema.items, depth + 1))
        );
      case "object": {
        const isSent = ([name], at) =>
          schema.required?.includes(name) || (at === 0 && !isJson) || (depth < 4 && below(2));
        const fields = schema.properties
          ? Object.entries(schema.properties).filter(isSent)
          : some(1, 2, (at) => [`k${at}`, schema.additionalProperties]);
        return Object.fromEntries(fields.map(([name, one]) => [name, make(one, depth + 1)]));
      }
      default:
        throw new Error(`A client cannot tell what to send for ${JSON.stringify(schema)}`);
    }
  };
  return make(root, 0);
}

const bracketed = (name, value) =>
  isObject(value)
    ? Object.entries(value).flatMap(([key, one]) => bracketed(`${name}[${key}]`, one))
    : [[name, textOf(value)]];

/** A form's body, by OpenAPI's default encoding: a field for each item of a list, and JSON for an object. */
async function encode(mediaType, value, encoding = {}) {
  if (mediaType === "application/json") return { type: mediaType, body: JSON.stringify(value) };
  const form = mediaType === "multipart/form-data" ? new FormData() : new URLSearchParams();
  for (const [name, field] of Object.entries(value)) {
    const pairs =
      encoding[name]?.style === "deepObject" ? bracketed(name, field) : [field].flat().map((one) => [name, one]);
    for (const [key, one] of pairs) form.append(key, one instanceof File ? one : textOf(one));
  }
  const encoded = new Response(form);
  return { type: encoded.headers.get("content-type"), body: Buffer.from(await encoded.arrayBuffer()) };
}

async function requestFor(document, random, mediaType) {
  const [[template, { post }]] = Object.entries(document.paths);
  const [query, headers, values] = [new URLSearchParams(), {}, {}];
  let path = template;
  for (const { name, in: place, required, schema, style } of post.parameters ?? []) {
    if (!required && random.below(3) === 0) continue;
    const value = generate(document, random, schema, false);
    values[name] = value;
    // The style "simple" of paths and headers.
    const simple = (isObject(value) ? (Array.isArray(value) ? value : Object.entries(value).flat()) : [value]).join();
    if (place === "path") path = path.replace(`{${name}}`, encodeURIComponent(simple));
    else if (place === "header") headers[name] = simple;
    else if (style === "deepObject") for (const [key, text] of bracketed(name, value)) query.append(key, text);
    else for (const one of [value].flat()) query.append(name, textOf(one));
  }
  const line = `POST ${path}?${query}`;
  if (!mediaType) return { line, headers, values, body: undefined };
  const { schema, encoding } = post.requestBody.content[mediaType];
  const value = generate(document, random, schema, mediaType === "application/json");
  const { type, body } = await encode(mediaType, value, encoding);
  return { line, headers: { ...headers, "content-type": type }, values: value, body };
}

async function comparable(value) {
  if (value instanceof File) return `${value.name}: ${await value.text()}`;
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return Promise.all(value.map(comparable));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    await Promise.all(Object.entries(value).map(async ([key, one]) => [key, await comparable(one)])),
  );
}

function expectDescribed(document, { status, headers, text }) {
  const { responses } = Object.values(document.paths)[0].post;
  expect(responses, text).to.have.property(`${status}`);
  const types = Object.keys(responses[status].content ?? {});
  if (text === "") expect(types).to.eql([]);
  else expect(types).to.include(headers["content-type"].split(";")[0]);
}

const tree = z.object({
  n: z.int(),
  get child() {
    return tree.optional();
  },
});
const SINGLE = {
  "zod's text": z.string(),
  "zod's number": z.number().min(1).max(9),
  "zod's boolean": z.boolean(),
  "zod's date": z.date(),
  "zod's coerced number": z.coerce.number(),
  "zod's literals": z.literal([1, 2, 30]),
  "zod's nullable integer": z.int().nullable(),
  "zod's optional date": z.date().optional(),
  "zod's number or word": z.union([z.int(), z.literal("all")]),
  "valibot's number": v.pipe(v.number(), v.integer()),
  "valibot's boolean": v.optional(v.boolean()),
  "valibot's date": v.date(),
  "valibot's picklist": v.picklist([10, 20]),
  "arktype's number": type("1 <= number.integer <= 9"),
  "arktype's boolean": type("boolean"),
  "arktype's date": type("Date"),
  "arktype's number or word": type("number | 'all'"),
};
const LISTS = {
  "zod's numbers": z.array(z.number()),
  "zod's texts": z.array(z.string()),
  "zod's dates": z.array(z.date()),
  "zod's tuple": z.tuple([z.int(), z.boolean()]),
  "valibot's booleans": v.array(v.boolean()),
  "arktype's numbers": type("number[]"),
};
const NESTED = {
  "zod's intersection": z.intersection(z.object({ a: z.int() }), z.object({ b: z.boolean() })),
  "zod's union with a shared name": z.union([
    z.object({ x: z.int(), a: z.boolean() }),
    z.object({ x: z.string(), b: z.int() }),
  ]),
  "zod's texts in a grid": z.array(z.array(z.string())),
  "valibot's union": v.union([v.object({ a: v.number() }), v.object({ b: v.date() })]),
  "zod's object": z.object({ s: z.string(), n: z.int().optional(), tags: z.array(z.string()), at: z.date() }),
  "zod's objects": z.array(z.object({ id: z.int(), at: z.date().optional() })),
  "zod's record": z.record(z.string(), z.number()),
  "zod's grid": z.array(z.array(z.int())),
  "zod's recursive object": tree,
  "zod's tagged union": z.discriminatedUnion("k", [
    z.object({ k: z.literal(1), x: z.date() }),
    z.object({ k: z.literal(2), x: z.string() }),
  ]),
  "zod's plain union": z.union([z.object({ a: z.int(), s: z.string() }), z.object({ b: z.boolean() })]),
  "valibot's variant": v.variant("k", [
    v.object({ k: v.literal("a"), x: v.number() }),
    v.object({ k: v.literal("b"), x: v.string() }),
  ]),
  "valibot's objects": v.array(v.object({ id: v.number(), on: v.boolean() })),
  "arktype's object": type({ n: "number", "s?": "string", inner: { on: "boolean", at: "Date" } }),
  "arktype's union": type({ k: "'a'", x: "number" }).or({ k: "'b'", x: "string" }),
};
const FILES = {
  "zod's file": z.file(),
  "zod's files": z.array(z.file()),
  "valibot's file": v.file(),
  "arktype's file": type("File"),
};

/** Beside a text, which must stay one however much it looks like something else. */
function objectOf(field) {
  const { vendor } = field["~standard"];
  if (vendor === "zod") return z.object({ field, note: z.string() });
  return vendor === "valibot"
    ? toStandardJsonSchema(v.object({ field, note: v.string() }))
    : type({ field, note: "string", "+": "delete" });
}

describe("a request that is made from the document", () => {
  for (const [part, fields] of Object.entries({
    params: SINGLE,
    headers: { ...SINGLE, ...LISTS },
    query: { ...SINGLE, ...LISTS, ...NESTED },
    json: { ...SINGLE, ...LISTS, ...NESTED },
    form: { ...SINGLE, ...LISTS, ...NESTED, ...FILES },
  })) {
    for (const [name, field] of Object.entries(fields)) {
      it(`arrives as it was meant, with ${name} in ${part}`, async () => {
        let arrived: unknown;
        const app = loggedApp().post(
          part === "params" ? "/:field/:note" : "/",
          operation({ responses: { 200: z.object({ ok: z.boolean() }) } }),
          validate({ [part]: objectOf(field) }),
          ({ state }) => {
            arrived = state[part];
            return { ok: true };
          },
        );
        const [document, port, random] = [documentOf(app), await listen(app), seeded(2024)];
        const content = Object.values(document.paths)[0].post.requestBody?.content;
        for (const mediaType of content ? Object.keys(content) : [undefined]) {
          for (let round = 0; round < ROUNDS; round++) {
            const { line, values, ...request } = await requestFor(document, random, mediaType);
            const response = await send(port, line, request);
            const story = `${mediaType ?? line} ${JSON.stringify(values)} got ${response.text}`;
            expect(response.status, story).to.equal(200);
            expect(await comparable(arrived), story).to.eql(await comparable(values));
            expectDescribed(document, response);
          }
        }
      });
    }
  }
});

describe("a list with nothing in it, which a query cannot spell,", () => {
  it("is either taken or ruled out by the document", async () => {
    const app = loggedApp().get("/", validate({ query: z.object({ ids: z.array(z.int()) }) }), () => "ok");
    const [{ schema }] = documentOf(app).paths["/"].get.parameters;
    const port = await listen(app);
    const statuses = [(await send(port, "GET /")).status, (await send(port, "GET /?ids=")).status];
    if (!schema.minItems) expect(statuses).to.include(200);
  });
});

describe("an answer", () => {
  for (const [name, schema, ...values] of [
    ["text", z.string(), "a"],
    ["an enum", z.enum(["a"]), "a"],
    ["a date", z.date(), new Date(0)],
    ["a nullable object", z.object({}).nullable(), {}, null],
    ["nullable text", z.string().nullable(), "a", null],
    ["a union", z.union([z.string(), z.array(z.int())]), "a", [1]],
    ["void", z.void(), null],
    ["null", z.null(), null],
    ["anything", z.unknown(), {}],
    ["an object or nothing", z.object({}).nullish(), {}, null],
    ["a list of dates", z.array(z.date()), [new Date(0)]],
    ["a date or text", z.union([z.date(), z.string()]), new Date(0), "a"],
    ["valibot's nullable date", toStandardJsonSchema(v.nullable(v.date())), new Date(0), null],
    ["valibot's picklist", toStandardJsonSchema(v.picklist(["a", "b"])), "a"],
    ["valibot's void", toStandardJsonSchema(v.void()), null],
    ["arktype's date", type("Date"), new Date(0)],
    ["arktype's words", type("'a' | 'b'"), "a"],
    ["arktype's union", type("string | string[] | null"), "a", ["a"], null],
  ]) {
    it(`has a status and a type that the document gives for ${name}`, async () => {
      const left = [...values];
      const app = loggedApp().post("/", operation({ responses: { 200: schema } }), () => left.shift());
      const port = await listen(app);
      while (left.length > 0) expectDescribed(documentOf(app), await send(port, "POST /"));
    });
  }

  for (const outer of [undefined, true, false]) {
    for (const inner of [undefined, true, false]) {
      it(`is the described 400, with problemDetails ${inner} inside ${outer}`, async () => {
        const nested = loggedApp({ problemDetails: inner }).post(
          "/",
          validate({ json: z.object({ n: z.int() }) }),
          () => "ok",
        );
        const app = loggedApp({ problemDetails: outer }).use("/in", nested);
        const port = await listen(app);
        for (const body of ['{"n":"x"}', "{", ""]) {
          const response = await send(port, "POST /in", { headers: { "content-type": "application/json" }, body });
          expect(response.status).to.equal(400);
          expectDescribed(documentOf(app), response);
        }
      });
    }
  }
});
