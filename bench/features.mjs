// Everyday features, each as ratpack does it and as Fastify does with its own plugins. A feature is made for one size. It has
// the request that is sent, and a function for each side that adds its route to an app.
import { createHmac } from "node:crypto";
import { writeFileSync } from "node:fs";
import { Readable } from "node:stream";

const load = async (name) => (await import(name)).default;
const zod = async () => (await import("zod")).z;
const range = (count) => Array.from({ length: count }, (_, n) => n);
const rowsOf = (count) =>
  range(count).map((id) => ({ id, name: `Plant <${id}> & co`, price: id * 1.5, tags: ["green", "hardy"] }));
const post = (type, body) => ({ method: "POST", headers: { "content-type": type }, body });

function events(count) {
  async function* source() {
    for (let n = 0; n < count; n++) yield { data: { n, name: "erik" } };
  }
  async function* text() {
    for await (const { data } of source()) yield `data: ${JSON.stringify(data)}\n\n`;
  }
  return {
    ratpack: (app, { events }) => app.get("/feature", () => events(source())),
    fastify: (app) =>
      app.get("/feature", (_request, reply) => void reply.type("text/event-stream").send(Readable.from(text()))),
  };
}

function file(kilobytes) {
  const make = () => writeFileSync("file.txt", "ratpack\n".repeat(kilobytes * 128));
  return {
    request: { path: "/file.txt" },
    ratpack(app, { file }) {
      make();
      app.get("/*path", ({ params }) => file(params.path, { root: "." }));
    },
    async fastify(app) {
      make();
      await app.register(await load("@fastify/static"), { root: process.cwd() });
    },
  };
}

/** `numbers` of the fields are numbers, which Fastify's side has zod coerce. */
function fields(part, count, numbers) {
  const text = String(new URLSearchParams(range(count).map((n) => [`field${n}`, n < numbers ? n + 1 : `erik ${n}`])));
  const schemaOf = (z, number) =>
    z.object(Object.fromEntries(range(count).map((n) => [`field${n}`, n < numbers ? number() : z.string()])));
  const [method, request] =
    part === "form" ? ["post", post("application/x-www-form-urlencoded", text)] : ["get", { path: `/feature?${text}` }];
  return {
    request,
    async ratpack(app, { validate }) {
      const z = await zod();
      app[method]("/feature", validate({ [part]: schemaOf(z, z.number) }), ({ state }) => state[part]);
    },
    async fastify(app) {
      const z = await zod();
      const schema = schemaOf(z, z.coerce.number);
      if (part === "form") await app.register(await load("@fastify/formbody"));
      app[method](
        "/feature",
        (request, reply) => void reply.send(schema.parse(part === "form" ? request.body : request.query)),
      );
    },
  };
}

function jsonIn(count) {
  const schemaOf = (z) =>
    z.array(z.object({ id: z.number(), name: z.string(), price: z.number(), tags: z.array(z.string()) }));
  return {
    request: post("application/json", JSON.stringify(rowsOf(count))),
    async ratpack(app, { validate }) {
      app.post("/feature", validate({ json: schemaOf(await zod()) }), ({ state }) => ({ rows: state.json.length }));
    },
    async fastify(app) {
      const schema = schemaOf(await zod());
      app.post("/feature", (request, reply) => void reply.send({ rows: schema.parse(request.body).length }));
    },
  };
}

function jsonOut(count) {
  const rows = rowsOf(count);
  return {
    ratpack: (app) => app.get("/feature", () => rows),
    fastify: (app) => app.get("/feature", (_request, reply) => void reply.send(rows)),
  };
}

function multipart(count, kilobytes) {
  const part = (head, content) =>
    `--ratpack-bench-boundary\r\nContent-Disposition: form-data; ${head}\r\n\r\n${content}\r\n`;
  const parts = range(count).map((n) => part(`name="field${n}"`, `value ${n}`));
  if (kilobytes)
    parts.push(
      part(
        'name="photo"; filename="me.bin"\r\nContent-Type: application/octet-stream',
        "0a1b-c2\n".repeat(kilobytes * 128),
      ),
    );
  return {
    request: post(
      "multipart/form-data; boundary=ratpack-bench-boundary",
      `${parts.join("")}--ratpack-bench-boundary--\r\n`,
    ),
    ratpack: (app) =>
      app.post("/feature", async ({ req }) => {
        let size = 0;
        for (const [, value] of await req.form())
          size += typeof value === "string" ? value.length : (await value.arrayBuffer()).byteLength;
        return { size };
      }),
    async fastify(app) {
      await app.register(await load("@fastify/multipart"));
      app.post("/feature", async (request) => {
        let size = 0;
        for await (const part of request.parts()) size += (part.file ? await part.toBuffer() : part.value).length;
        return { size };
      });
    },
  };
}

function page(count) {
  const rows = rowsOf(count);
  const entities = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };
  const safe = (text) => text.replace(/[&<>"']/g, (sign) => entities[sign]);
  const row = ({ id, name, price }) => `<tr><td><a href="/plants/${id}">${safe(name)}</a><td>${price}</tr>`;
  return {
    ratpack: (app, { html }) =>
      app.get(
        "/feature",
        () =>
          html`<table>${rows.map(({ id, name, price }) => html`<tr><td><a href="/plants/${id}">${name}</a><td>${price}</tr>`)}</table>`,
      ),
    fastify: (app) =>
      app.get(
        "/feature",
        (_request, reply) =>
          void reply.type("text/html; charset=utf-8").send(`<table>${rows.map(row).join("")}</table>`),
      ),
  };
}

/** Each side signs in its own way, so the request has a cookie for each. */
function signedCookie(others) {
  const signature = (text, encoding) => createHmac("sha256", SECRET).update(text).digest(encoding).replace(/=+$/, "");
  const signed = `erik.${signature("erik", "base64")}`;
  const cookies = [
    `ours=${encodeURIComponent(`s:${signed}`)}`,
    `theirs=${encodeURIComponent(signed)}`,
    ...range(others).map((n) => `other${n}=${"x".repeat(40)}`),
  ];
  return {
    request: { headers: { cookie: cookies.join("; ") } },
    expected: '{"user":"erik"}',
    ratpack: (app) => app.get("/feature", ({ cookies }) => ({ user: cookies.get("ours", { signed: true }) })),
    async fastify(app) {
      await app.register(await load("@fastify/cookie"), { secret: SECRET });
      app.get(
        "/feature",
        (request, reply) => void reply.send({ user: request.unsignCookie(request.cookies.theirs).value }),
      );
    },
  };
}

function refusal() {
  const fail = (error) => () => {
    throw error();
  };
  return {
    status: 403,
    ratpack: (app, { HttpError }) =>
      app.get(
        "/feature",
        fail(() => new HttpError(403, "Not yours")),
      ),
    fastify: (app) =>
      app.get(
        "/feature",
        fail(() => Object.assign(new Error("Not yours"), { statusCode: 403 })),
      ),
  };
}

export const SECRET = "a secret for the benchmark";

/** Where `JSON.stringify` or the kernel is nearly all of the work. */
const nearlyLevel = (feature) => ({ ...feature, floor: 0.95 });
/** Another size of a feature, which has no floor. */
const resized = (feature) => ({ ...feature, floor: undefined });

export const features = {
  "200 server-sent events": events(200),
  "5 server-sent events": resized(events(5)),
  "a file of 8 KB": file(8),
  "a file of 200 KB": resized(file(200)),
  "a file of 4 MB": nearlyLevel(file(4096)),
  "validate a form of 3 fields": fields("form", 3, 1),
  "validate a form of 50 fields": resized(fields("form", 50, 20)),
  "validate a query of 2 numbers": fields("query", 2, 2),
  "validate a query of 20 fields": resized(fields("query", 20, 8)),
  "validate a small JSON body": jsonIn(1),
  "validate 150 KB of JSON": jsonIn(2000),
  "an upload of 800 KB": multipart(1, 800),
  "an upload of 10 KB": resized(multipart(1, 10)),
  "20 multipart fields": multipart(20),
  "an html page of 100 rows": page(100),
  "an html page of 2,000 rows": resized(page(2000)),
  "300 KB of JSON out": nearlyLevel(jsonOut(4000)),
  "7 KB of JSON out": resized(jsonOut(100)),
  "a signed cookie": signedCookie(0),
  "a signed cookie among 20": resized(signedCookie(20)),
  "a thrown 403": refusal(),
};
