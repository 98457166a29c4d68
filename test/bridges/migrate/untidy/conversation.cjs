const { once } = require("node:events");
const http = require("node:http");
const { gunzipSync } = require("node:zlib");
const jwt = require("jsonwebtoken");

const bob = { authorization: `Token ${jwt.sign({ name: "bob" }, "key", { noTimestamp: true })}` };

/** Each turn is a method and URL, then any headers, then any body: JSON, or a form if it is a string. */
const TURNS = [
  ["GET /"],
  ["HEAD /"],
  ["GET /", { "if-none-match": "last" }],
  ["GET /health", { "x-forwarded-for": "203.0.113.9" }],
  ["GET /theme/dark%20blue"],
  ["GET /HEALTH/"],
  ["GET /nowhere"],
  ["PUT /health"],
  ["GET /crash"],
  ["GET /files/terms.txt"],
  ["GET /files/terms.txt", { "if-none-match": "last" }],
  ["HEAD /files/terms.txt"],
  ["GET /files/terms.txt", { range: "bytes=0-2" }],
  ["OPTIONS /api/articles", { origin: "https://example.com", "access-control-request-method": "POST" }],
  ["POST /api/tokens", {}, { name: "bob" }],
  ["POST /api/tokens", {}, {}],
  ["POST /api/tokens", { "content-type": "application/json" }, "{"],
  ["GET /api/user"],
  ["GET /api/user", bob],
  ["GET /api/user", { authorization: "Token stale" }],
  ["GET /api/profiles"],
  ["GET /api/profiles/ann"],
  ["GET /api/profiles/nobody"],
  ["GET /api/nowhere"],
  ["GET /api/articles?where[tag]=a", { "accept-encoding": "gzip", origin: "https://example.com" }],
  ["GET /api/articles/feed"],
  ["GET /api/articles/feed", bob],
  ["GET /api/articles/first"],
  ["GET /api/articles/first", { "if-none-match": "last" }],
  ["HEAD /api/articles/first"],
  ["GET /api/articles/none"],
  ["POST /api/articles", {}, { slug: "second" }],
  ["POST /api/articles", bob, {}],
  ["POST /api/articles", bob, { slug: "second" }],
  ["GET /api/articles/second/comments"],
  ["POST /api/articles/second/comments", bob, { text: "Hi" }],
  ["GET /api/articles/second/comments", bob],
  ["GET /api/articles/none/comments", bob],
  ["POST /api/articles/second?_method=DELETE", bob],
  ["DELETE /api/articles/second", bob],
  ["GET /admin/users/ann?tab=1"],
  ["POST /login", {}, "name=ann&password=x"],
  ["POST /login", {}, "name=bob&password=b"],
  ["GET /"],
  ["GET /admin"],
  ["POST /login", {}, "name=ann&password=a"],
  ["GET /admin"],
  ["GET /admin/users/bob"],
  ["GET /admin/export"],
  ["GET /admin/nowhere"],
  ["GET /api/user"],
  ["POST /login?_method=DELETE"],
  ["GET /admin/export"],
];

/** Holds the conversation as one browser, and gives what it saw, less what changes from run to run. */
async function converse(port, turns = TURNS) {
  const jar = new Map();
  const seen = [];
  let etag;
  for (const [line, given, payload] of turns) {
    const [method, path] = line.split(" ");
    const form = typeof payload === "string";
    const type = payload && { "content-type": `application/${form ? "x-www-form-urlencoded" : "json"}` };
    const sent = { cookie: [...jar.values()].join("; "), ...type, ...given };
    if (sent["if-none-match"]) sent["if-none-match"] = etag;
    const request = http.request({ host: "127.0.0.1", port, method, path, headers: sent, agent: false });
    const [response] = await once(request.end(form ? payload : JSON.stringify(payload)), "response");
    const bytes = Buffer.concat(await response.toArray());
    const { date, "x-ratelimit-reset": reset, ...headers } = response.headers;
    etag = headers.etag ?? etag;
    for (const cookie of headers["set-cookie"] ?? []) jar.set(cookie.split("=")[0], cookie.split(";")[0]);
    headers["set-cookie"] &&= headers["set-cookie"].map((cookie) => cookie.replace(/sid=[^;]+/, "sid=ID"));
    const body = String(headers["content-encoding"] ? gunzipSync(bytes) : bytes);
    seen.push({ line, status: response.statusCode, headers, body });
  }
  return seen;
}

module.exports = { converse, TURNS, bob };
