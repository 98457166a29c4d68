import { Validator } from "@seriousme/openapi-schema-validator";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { scope, type } from "arktype";
import { expect } from "chai";
import { App, compose, validate } from "ratpack-ts";
import { openapi, operation } from "ratpack-ts/openapi";
import * as v from "valibot";
import { z } from "zod";
import { ask } from "../../../support/kit.mjs";

const info = { title: "Test", version: "1" };
const ok = () => "ok";
const validator = new Validator();
const TEXT = { type: "string" };
const refTo = (name) => ({ $ref: `#/components/schemas/${name}` });
const jsonOf = ({ content }) => content["application/json"].schema;
const placesOf = ({ parameters }) => parameters.map((one) => `${one.in} ${one.name}${one.required ? "" : "?"}`);

/** A Standard Schema from some other library, which has this JSON Schema. */
const withJsonSchema = (json) => ({
  "~standard": { ...v.string()["~standard"], vendor: "other", jsonSchema: { input: () => json, output: () => json } },
});

/** The app's document, once it has passed the validator and the rules that the validator does not know. */
async function documentOf(app, options = {}) {
  const document = openapi(app, { info, ...options });
  expect(await validator.validate(structuredClone(document))).to.eql({ valid: true });
  const outlines = Object.keys(document.paths).map((path) => path.replace(/\{.*?\}/g, "{}"));
  expect(outlines).to.eql([...new Set(outlines)]);
  for (const [path, item] of Object.entries(document.paths)) {
    const names = [...path.matchAll(/\{(.*?)\}/g)].map(([, name]) => name);
    expect(names).to.eql([...new Set(names)]);
    for (const { parameters = [] } of Object.values(item)) {
      expect(parameters.filter((one) => one.in === "path").map(({ name }) => name)).to.eql(names);
    }
  }
  return document;
}

const operationOf = async (...links) => (await documentOf(new App().post("/", ...links, ok))).paths["/"].post;

describe("the paths of a document", () => {
  for (const [pattern, ...paths] of [
    ["", "/"],
    ["/a/", "/a/"],
    ["{/:id}", "/{id}", "/"],
    ["/a{/:b{/:c}}", "/a/{b}/{c}", "/a/{b}", "/a"],
    ["/a{/:b}{/:c}", "/a/{b}/{c}", "/a/{b}", "/a"],
    ["/:name{.:ext}", "/{name}.{ext}", "/{name}"],
    ["/files/*", "/files/{wildcard}"],
    ["*", "/{wildcard}"],
    ["/files{/*path}", "/files/{path}", "/files"],
    ['/:"a/b {c}"', "/{a_b__c_}"],
    ["/:id/of/:id", "/{id_2}/of/{id}"],
    ["/café /a\\:b", "/caf%C3%A9%20/a:b"],
  ]) {
    it(`write out "${pattern}"`, async () => {
      const app = new App().get(pattern, ok);
      expect(Object.keys((await documentOf(app)).paths)).to.eql(paths);
      for (const path of paths)
        await ask(app)
          .get(path.replace(/\{.*?\}/g, "x"))
          .expect(200);
    });
  }

  it("never have text that would be read as a param or a query", async () => {
    expect((await documentOf(new App().get("/\\{a\\}\\?", ok))).paths).to.have.keys("/%7Ba%7D%3F");
  });

  it("have the prefixes of nested apps", async () => {
    const app = new App().use("/teams/:id/", new App().get("/", ok).get("/users/:id", ok));
    expect((await documentOf(app)).paths).to.have.keys("/teams/{id}", "/teams/{id_2}/users/{id}");
  });

  it("are one path for routes that differ only in the names of params", async () => {
    const params = z.object({ a: z.coerce.number(), b: z.enum(["x"]) });
    const app = new App().get("/:a/:b", ok).put("/:b/:a", validate({ params }), ok);
    const { put } = (await documentOf(app)).paths["/{a}/{b}"];
    expect(put.parameters.map(({ schema }) => schema.type)).to.eql(["string", "number"]);
  });

  it("have a wildcard as a string", async () => {
    const app = new App().get("/*rest", validate({ params: z.object({ rest: z.array(z.string()) }) }), ok);
    expect((await documentOf(app)).paths["/{rest}"].get.parameters[0].schema.type).to.equal("string");
  });

  it("leave out hidden routes, and methods that OpenAPI lacks", async () => {
    const app = new App()
      .on("PURGE", "/a", ok)
      .on(["COPY", "GET"], "/b", ok)
      .get("/c", operation({ hidden: true }), ok);
    const { paths } = await documentOf(app);
    expect(paths).to.have.keys("/b");
    expect(paths["/b"]).to.have.keys("get");
  });

  it("have each method of an ALL route, unless a route names it", async () => {
    const app = new App()
      .all("/", operation({ summary: "all" }), validate({ query: z.object({ key: z.string() }) }))
      .get("/", operation({ summary: "first" }), ok)
      .get("/", operation({ summary: "second" }), ok);
    const item = (await documentOf(app)).paths["/"];
    expect(item).to.have.keys("get", "put", "post", "delete", "options", "head", "patch", "trace");
    expect([item.get.summary, item.put.summary]).to.eql(["first", "all"]);
    expect(placesOf(item.get)).to.eql(["query key"]);
  });
});

describe("the parameters of an operation", () => {
  it("have the schema's input, with its descriptions", async () => {
    const page = z.string().transform(Number).default(1).meta({ description: "From 1", deprecated: true });
    const headers = z.object({ "X-Token": z.string() });
    const post = await operationOf(validate({ query: z.object({ page }), headers }));
    expect(placesOf(post)).to.eql(["query page?", "header X-Token"]);
    expect(post.parameters[0]).to.include({ description: "From 1", deprecated: true });
    expect(post.parameters[0].schema.type).to.equal("string");
  });

  it("are found behind a reference, and in unions", async () => {
    const query = z.union([
      z.object({ by: z.literal("name"), name: z.string() }).meta({ id: "ByName" }),
      z.object({ by: z.literal("age"), age: z.string() }),
    ]);
    const post = await operationOf(validate({ query: query.nullable() }));
    expect(placesOf(post)).to.eql(["query by", "query name?", "query age?"]);
    expect(post.parameters[0].schema.anyOf.map((one) => one.const)).to.eql(["name", "age"]);
  });

  it("add up over several links, as bodies do", async () => {
    const first = { headers: z.object({ "X-A": z.string().optional() }), json: z.object({ a: z.string() }) };
    const second = {
      headers: z.object({ "x-a": z.string().min(2), b: z.string() }),
      json: z.object({ b: z.string() }),
    };
    const post = await operationOf(validate(first), compose(validate(second), validate(second)));
    expect(placesOf(post)).to.eql(["header X-A", "header b"]);
    expect(post.parameters[0].schema).to.eql({ allOf: [TEXT, { ...TEXT, minLength: 2 }] });
    expect(jsonOf(post.requestBody).allOf.map(({ required }) => required)).to.eql([["a"], ["b"]]);
  });

  it("come also from the earlier use calls that cover the route", async () => {
    const needs = (name) => validate({ query: z.object({ [name]: z.string() }) });
    const app = new App().use(needs("all")).use("/a", needs("a")).get("/a/b", ok).get("/ab", ok).use(needs("late"));
    const { paths } = await documentOf(app);
    expect(placesOf(paths["/a/b"].get)).to.eql(["query all", "query a"]);
    expect(placesOf(paths["/ab"].get)).to.eql(["query all"]);
  });

  it("have a query of any names as one object", async () => {
    const { parameters } = await operationOf(validate({ query: z.record(z.string(), z.string()) }));
    expect(parameters.map(({ schema }) => schema)).to.eql([{ type: "object", additionalProperties: TEXT }]);
  });
});

const zodTree = z.object({ children: z.array(z.lazy(() => zodTree)) });
const valibotTree = v.object({ children: v.array(v.lazy(() => valibotTree)) });

for (const [library, tree, odd, upload] of [
  ["zod", zodTree, z.object({ at: z.date(), big: z.bigint(), name: z.string() }), z.object({ a: z.array(z.file()) })],
  [
    "valibot",
    toStandardJsonSchema(valibotTree),
    toStandardJsonSchema(v.object({ at: v.date(), big: v.bigint(), name: v.string() })),
    toStandardJsonSchema(v.object({ a: v.array(v.file()) })),
  ],
  [
    "arktype",
    scope({ tree: { children: "tree[]" } }).export().tree,
    type({ at: "Date", big: "bigint", name: "string" }),
    type({ a: "File[]" }),
  ],
]) {
  describe(`a document from ${library}`, () => {
    it("has a recursive schema in components", async () => {
      const app = new App().post(
        "/",
        operation({ responses: { 200: tree } }),
        validate({ json: tree, query: tree }),
        ok,
      );
      const { components, paths } = await documentOf(app);
      const follow = (schema) => (schema.$ref ? components.schemas[schema.$ref.split("/").at(-1)] : schema);
      for (const body of [paths["/"].post.requestBody, paths["/"].post.responses[200]]) {
        const child = follow(follow(jsonOf(body)).properties.children.items);
        expect(follow(child.properties.children.items)).to.equal(child);
      }
      expect(JSON.stringify([components, paths])).to.not.match(/\$defs|\$schema/);
    });

    it("leaves open only the field that JSON Schema cannot express", async () => {
      const { properties } = jsonOf((await operationOf(validate({ json: odd }))).requestBody);
      expect(properties).to.eql({ at: { ...TEXT, format: "date-time" }, big: {}, name: TEXT });
    });

    it("has a form with files as multipart only", async () => {
      const { content } = (await operationOf(validate({ form: upload }))).requestBody;
      expect(content).to.have.keys("multipart/form-data");
      expect(content["multipart/form-data"].schema.properties.a.items).to.include({ ...TEXT, format: "binary" });
    });
  });
}

describe("the schemas of a document", () => {
  const posting = (...schemas) =>
    schemas.reduce((app, json, at) => app.post(`/${at}`, validate({ json }), ok), new App());
  const bodiesOf = ({ paths }) => Object.values(paths).map(({ post }) => jsonOf(post.requestBody));

  it("share a name only if they are the same, down to what they refer to", async () => {
    const user = (id) => z.object({ id: id.meta({ id: "Id" }) }).meta({ id: "User" });
    const document = await documentOf(posting(user(z.string()), user(z.number()), user(z.string())));
    const [first, second, third] = bodiesOf(document);
    const follow = ({ $ref }) => document.components.schemas[$ref.split("/").at(-1)];
    expect([first, third]).to.eql([refTo("User"), refTo("User")]);
    expect([first, second].map((body) => follow(follow(body).properties.id).type)).to.eql(["string", "number"]);
    expect(document.components.schemas).to.have.keys("User", "Id", "User_2", "Id_2");
  });

  it("have one name for what is sent, and one for what comes back", async () => {
    const User = z.object({ role: z.string().default("guest") }).meta({ id: "User" });
    const app = posting(User).get("/", operation({ responses: { 200: User } }), ok);
    const { schemas } = (await documentOf(app)).components;
    expect([schemas.User.required, schemas.UserInput.required]).to.eql([["role"], undefined]);
  });

  it("have names that OpenAPI allows", async () => {
    const named = (name) => withJsonSchema({ $ref: `#/$defs/${encodeURIComponent(name)}`, $defs: { [name]: TEXT } });
    const { components } = await documentOf(
      posting(z.string().meta({ id: "a/b é" }), named("c d"), named("__proto__")),
    );
    expect(Object.keys(components.schemas)).to.eql(["a_b_", "c_d", "__proto__"]);
  });

  it("follow pointers, ids and anchors, and drop a reference that leads elsewhere", async () => {
    const properties = {
      pointer: { $ref: "#/properties/plain" },
      id: { $ref: "urn:example:b" },
      anchor: { $ref: "#c" },
      lost: { $ref: "other.json", description: "kept" },
      plain: TEXT,
      open: true,
    };
    const definitions = { B: { $id: "urn:example:b", type: "number" }, C: { $anchor: "c", type: "boolean" } };
    const schema = withJsonSchema({ $id: "urn:example:a", properties, definitions });
    const document = await documentOf(posting(schema, schema));
    expect(document.components.schemas).to.eql({ Schema: TEXT, B: { type: "number" }, C: { type: "boolean" } });
    const moved = { pointer: refTo("Schema"), id: refTo("B"), anchor: refTo("C") };
    expect(bodiesOf(document)[1]).to.eql({
      properties: { ...moved, lost: { description: "kept" }, plain: TEXT, open: {} },
    });
  });

  it("keep fields and defaults that only look like keywords", () => {
    const json = { properties: { $ref: TEXT, $id: TEXT, definitions: TEXT }, default: { $ref: "#" } };
    expect(bodiesOf(openapi(posting(withJsonSchema(json)), { info }))).to.eql([json]);
  });

  it("have only values that JSON can hold", async () => {
    const schema = withJsonSchema({ type: "integer", default: 1n, maximum: Number.POSITIVE_INFINITY });
    expect(bodiesOf(await documentOf(posting(schema)))).to.eql([{ type: "integer", default: 1 }]);
  });

  it("allow anything where there is no JSON Schema form", async () => {
    const plain = v.object({ id: v.string() });
    const app = new App().post("/:id", validate({ params: plain, query: plain, json: plain }), ok);
    const { post } = (await documentOf(app)).paths["/{id}"];
    expect(post.parameters).to.eql([{ name: "id", in: "path", required: true, schema: TEXT }]);
    expect(jsonOf(post.requestBody)).to.eql({});
  });

  it("say which bodies a route takes, and whether it needs one", async () => {
    const body = z.object({ a: z.string() });
    const { content, required } = (await operationOf(validate({ json: body, form: body }))).requestBody;
    expect(content).to.have.keys("application/json", "application/x-www-form-urlencoded", "multipart/form-data");
    expect(required).to.equal(true);
    expect((await operationOf(validate({ json: body.optional() }))).requestBody.required).to.equal(false);
  });
});

describe("the responses of an operation", () => {
  it("have the type that the value is sent with, or no body", async () => {
    const Thing = z.object({ a: z.string() });
    const cases = [
      [200, Thing.nullable(), "application/json"],
      [201, z.enum(["a", "b"]), "text/plain"],
      [202, z.void()],
      [203, z.null()],
      [204, Thing],
      [206, z.file().mime("image/png"), "image/png"],
      [207, z.unknown(), "application/json"],
      [302, null],
      [404, { description: "Gone" }],
      ["5XX", { schema: z.string(), type: "text/html" }, "text/html"],
      ["default", v.object({}), "application/json"],
    ];
    const { responses } = await operationOf(operation({ responses: Object.fromEntries(cases) }));
    for (const [status, , ...types] of cases)
      expect(Object.keys(responses[status].content ?? {}), status).to.eql(types);
    expect([responses[201].description, responses[404].description]).to.eql(["Created", "Gone"]);
  });

  it("are JSON, with no 204, for text or null whose type is given as JSON", async () => {
    for (const schema of [z.string(), z.string().nullable(), z.object({ a: z.number() }).nullable(), z.null()]) {
      const { responses } = await operationOf(operation({ responses: { 200: { schema, type: "application/json" } } }));
      const { $schema: _, ...expected } = z.toJSONSchema(schema);
      expect(responses).to.have.keys("200");
      expect(responses[200].content).to.eql({ "application/json": { schema: expected } });
    }
  });

  it("have the 400 that validate really gives, beside one that the route describes", async () => {
    const link = validate({ query: z.object({ a: z.string() }) });
    const { responses } = await operationOf(link);
    const answer = await ask(new App().get("/", link)).get("/").expect(400);
    expect(responses).to.have.keys("400", "default");
    expect(responses[400].content).to.eql({ [answer.type]: { schema: TEXT } });
    const own = await operationOf(operation({ responses: { 400: z.object({}) } }), link);
    expect(own.responses[400].content).to.have.keys("application/json", "text/plain");
    expect((await operationOf()).responses).to.have.keys("default");
  });
});

describe("operation", () => {
  it("changes nothing for a request", () =>
    ask(new App().get("/", operation({ responses: { 204: null } }), ok, operation({})))
      .get("/")
      .expect(200, "ok"));

  it("adds to what the route's apps say, and takes nothing from a neighbouring app", async () => {
    const users = new App()
      .use(operation({ tags: ["users"], summary: "outer", responses: { 401: null } }))
      .get("/users", operation({ tags: ["users", "lists"], summary: "inner", responses: { 200: null } }), ok);
    const app = new App().use(operation({ deprecated: true }), users, new App().get("/posts", ok));
    const { paths } = await documentOf(app);
    expect(paths["/users"].get).to.deep.include({ tags: ["users", "lists"], summary: "inner", deprecated: true });
    expect(paths["/users"].get.responses).to.have.keys("200", "401");
    expect(paths["/posts"].get).to.have.keys("deprecated", "responses");
  });

  it("gets an id that is unique, and that takes no other route's", async () => {
    const app = new App()
      .on(["PUT", "POST"], "/a{/:id}", operation({ operationId: "save" }), ok)
      .get("/b", operation({ operationId: "save_2" }), ok);
    const ids = Object.values((await documentOf(app)).paths).map((item) =>
      Object.values(item).map((one) => one.operationId),
    );
    expect(ids).to.eql([["save", "save_4"], ["save_3", "save_5"], ["save_2"]]);
  });

  it("refuses at once what would make the document invalid", () => {
    expect(() => operation()).to.throw(TypeError, "takes an object");
    expect(() => operation({ sumary: "a" })).to.throw(TypeError, 'no option "sumary"');
    expect(() => operation({ tags: "a" })).to.throw(TypeError, "tags must be an array of strings");
    expect(() => operation({ responses: { 20: null } })).to.throw(TypeError, '"20" is not a status');
    for (const wrong of ["OK", { name: z.string() }, { type: "object" }]) {
      expect(() => operation({ responses: { 200: wrong } })).to.throw(TypeError, "the response 200 must be");
    }
  });
});

describe("openapi", () => {
  it("copies the general fields", async () => {
    const securitySchemes = { token: { type: "http", scheme: "bearer" } };
    const general = { servers: [{ url: "/api" }], security: [{ token: [] }], components: { securitySchemes } };
    expect(await documentOf(new App(), general)).to.eql({ openapi: "3.1.0", info, paths: {}, ...general });
    const app = new App().post("/", operation({ security: [] }), validate({ json: zodTree }), ok);
    const { components, paths } = await documentOf(app, general);
    expect(components).to.have.keys("securitySchemes", "schemas");
    expect(paths["/"].post.security).to.eql([]);
  });

  it("gives a new document each time, which a route can return", async () => {
    const app = new App().post("/", validate({ json: zodTree }), ok);
    app.get("/openapi.json", () => openapi(app, { info }));
    const first = openapi(app, { info });
    const before = structuredClone(first);
    first.info.title = "Changed";
    first.paths["/"].post.responses[400].description = "Changed";
    await ask(app).get("/openapi.json").expect(before);
  });

  it("says what it lacks", () => {
    expect(() => openapi({}, { info })).to.throw(TypeError, "takes a ratpack App");
    expect(() => openapi(new App(), { info: { title: "a" } })).to.throw(TypeError, "needs a title and a version");
  });
});
