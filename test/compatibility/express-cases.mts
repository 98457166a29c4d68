import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import apicache from "apicache";
import bodyParser from "body-parser";
import compression from "compression";
import flash from "connect-flash";
import history from "connect-history-api-fallback";
import timeout from "connect-timeout";
import cookieParser from "cookie-parser";
import cookieSession from "cookie-session";
import cors from "cors";
import { doubleCsrf } from "csrf-csrf";
import ejs from "ejs";
import errorhandler from "errorhandler";
import basicAuth from "express-basic-auth";
import fileUpload from "express-fileupload";
import httpContext from "express-http-context";
import httpProxy from "express-http-proxy";
import interceptor from "express-interceptor";
import { expressjwt } from "express-jwt";
import mung from "express-mung";
import { middleware as openApi } from "express-openapi-validator";
import promBundle from "express-prom-bundle";
import { rateLimit } from "express-rate-limit";
import session from "express-session";
import { body, param, validationResult } from "express-validator";
import { buildSchema } from "graphql";
import { createHandler } from "graphql-http/lib/use/express";
import helmet from "helmet";
import hpp from "hpp";
import { createProxyMiddleware } from "http-proxy-middleware";
import jwt from "jsonwebtoken";
import methodOverride from "method-override";
import morgan from "morgan";
import multer from "multer";
import { Passport } from "passport";
import LocalStrategy from "passport-local";
import pinoHttp from "pino-http";
import { Registry } from "prom-client";
import responseTime from "response-time";
import favicon from "serve-favicon";
import serveIndex from "serve-index";
import serveStatic from "serve-static";
import vhost from "vhost";
import { signal } from "../support/kit.mjs";
import { urlencoded } from "../support/wire.mjs";
import { basic, bearer, count, GZIP, LONG, ok, PAGE, refusal, SECRET, site, UPLOAD, upstream } from "./fixtures.mjs";

const showError = (error, _req, res, _next) =>
  res.status(error.status ?? 500).json({ error: error.code ?? error.message });
const from = (origin, more = {}) => ({ headers: { origin, ...more } });

function sessions() {
  let made = 0;
  return session({ secret: SECRET, resave: false, saveUninitialized: false, genid: () => `id${made++}` });
}

export const cases = [
  {
    packages: ["express.Router"],
    shows: 'params, `param` callbacks, `next("route")`, redirects under a prefix, OPTIONS, falling through',
    build({ use, route, express }) {
      const router = express
        .Router({ mergeParams: true })
        .param("id", (_req, _res, next, id) => next(id === "bad" ? refusal(422) : undefined))
        .get("/users/:id", (req, res, next) =>
          req.params.id === "me" ? next("route") : res.json([req.params, req.baseUrl, req.url]),
        )
        .get("/users/:id", (req, res) => res.redirect(`${req.baseUrl}/users/1`));
      use("/:team", router);
      route("GET /:name/size", (req) => [req.params, req.url]);
    },
    async talk(call) {
      await call(200, "GET /red/users/a%20b?x=%26");
      await call(302, "GET /red/users/me");
      await call(422, "GET /red/users/bad", PAGE);
      await call(200, "OPTIONS /red/users/1");
      await call(200, "GET /red/size");
    },
  },
  {
    packages: ["a whole app", "ejs"],
    shows: "its own views, locals, ETags, files and error handler, and falling through",
    build({ use, route, express }) {
      const app = express().disable("x-powered-by").engine("ejs", ejs.renderFile).set("views", site);
      app.locals.title = "Tools & more";
      app.get("/view/:name", (req, res) => res.render(`${req.params.name}.ejs`));
      app.get("/file", (_req, res) => res.download(join(site, "digits.txt")));
      use(
        "/admin",
        app.use((_error, _req, res, _next) => res.status(500).send("its own page")),
      );
      route("GET /admin/native", ok);
    },
    async talk(call) {
      const { headers } = await call(200, "GET /admin/view/page");
      await call(304, "GET /admin/view/page", { headers: { "if-none-match": headers.etag } });
      await call(500, "GET /admin/view/missing");
      await call(200, "GET /admin/file");
      await call(200, "GET /admin/native");
    },
  },
  {
    packages: ["errorhandler", "error handlers"],
    shows: "native errors pass through handlers in order; a handler resumes the chain",
    varies: /"stack": ".*/g,
    build({ use, route }) {
      route("GET /broken", () => Promise.reject(refusal(409)));
      use(
        "/forgiven",
        (_req, _res, next) => next(refusal(400)),
        (_error, _req, _res, next) => next(),
      );
      route("GET /forgiven", ok);
      use((error, _req, res, next) => res.set("x-first", error.message) && next(error), errorhandler({ log: false }));
    },
    async talk(call) {
      await call(409, "GET /broken", { headers: { accept: "application/json" } });
      await call(200, "GET /forgiven");
    },
  },
  {
    packages: ["apicache"],
    shows: "a native answer is cached and replayed",
    varies: /max-age=\d+|apicache-.*/g,
    build({ route }) {
      let runs = 0;
      const cache = apicache.newInstance();
      route("GET /", cache.middleware("1 minute"), () => ({ runs: ++runs }));
      route("POST /clear", () => cache.clear() && ok());
    },
    async talk(call) {
      for (const line of ["GET /", "GET /", "POST /clear"]) await call(200, line);
    },
  },
  {
    packages: ["body-parser"],
    shows: "JSON, nested forms, `verify`, bad and large bodies",
    build({ use, route }) {
      use(bodyParser.json({ limit: 100, verify: (req, _res, bytes) => Object.assign(req, { size: bytes.length }) }));
      route("POST /", bodyParser.urlencoded({ extended: true }), (req) => [req.body, req.size]);
    },
    async talk(call) {
      await call(200, "POST /", { json: { a: "é" } });
      await call(200, "POST /", urlencoded("a[b]=1"));
      await call(400, "POST /", { ...PAGE, headers: { "content-type": "application/json" }, body: "{" });
      await call(413, "POST /", { ...PAGE, json: ["x".repeat(200)] });
    },
  },
  {
    packages: ["compression"],
    shows: "native text and JSON, a file, small bodies, HEAD",
    build({ use, route }) {
      use(compression(), serveStatic(site));
      route("GET /text", () => LONG);
      route("GET /json", () => [LONG]);
      route("GET /small", ok);
    },
    async talk(call) {
      for (const line of ["GET /text", "GET /json", "GET /docs/a%20b.txt", "GET /small", "HEAD /text"])
        await call(200, line, GZIP);
    },
  },
  {
    packages: ["connect-flash"],
    shows: "a message survives a redirect, once",
    build({ use, route }) {
      use(sessions(), flash());
      use("/save", (req, res) => req.flash("info", "saved") && res.redirect("/"));
      route("GET /", (req) => req.flash("info"));
    },
    async talk(call) {
      await call(302, "POST /save");
      await call(200, "GET /");
      await call(200, "GET /");
    },
  },
  {
    packages: ["connect-history-api-fallback"],
    shows: "its rewrite reaches a native route",
    build({ use, route }) {
      use(history({ index: "/app" }));
      route("GET /app", (req) => req.originalUrl);
    },
    async talk(call) {
      await call(200, "GET /deep/link", { headers: { accept: "text/html" } });
      await call(404, "GET /deep/link", { ...PAGE, headers: { accept: "application/json" } });
    },
  },
  {
    packages: ["connect-timeout"],
    shows: "a slow native route gets the 503, and a quick one does not",
    build({ use, route }) {
      route("GET /slow", timeout(10), () => signal());
      route("GET /quick", timeout(60_000), ok);
      use(showError);
    },
    async talk(call) {
      await call(503, "GET /slow");
      await call(200, "GET /quick");
    },
  },
  {
    packages: ["cookie-parser"],
    shows: "plain, JSON and signed cookies",
    build({ use, route }) {
      use(cookieParser(SECRET));
      route("POST /", (req) => req.res.cookie("plan", "gold", { signed: true }).cookie("cart", { n: 2 }) && ok());
      route("GET /", (req) => [req.cookies, req.signedCookies]);
    },
    async talk(call) {
      for (const line of ["POST /", "GET /"]) await call(200, line);
    },
  },
  {
    packages: ["cookie-session"],
    shows: "a native route's changes are signed and kept",
    build: ({ route }) => route("GET /", cookieSession({ secret: SECRET }), count),
    async talk(call) {
      for (const line of ["GET /", "GET /"]) await call(200, line);
    },
  },
  {
    packages: ["cors"],
    shows: "preflight, an origin that is refused, headers on errors and 404s",
    build({ use, route }) {
      use(cors({ origin: ["https://shop.test"], credentials: true }));
      route("PUT /", ok);
      route("GET /gone", () => Promise.reject(refusal(410)));
    },
    async talk(call) {
      await call(204, "OPTIONS /", from("https://shop.test", { "access-control-request-method": "PUT" }));
      await call(200, "PUT /", from("https://other.test"));
      await call(410, "GET /gone", { ...PAGE, ...from("https://shop.test") });
      await call(404, "GET /missing", { ...PAGE, ...from("https://shop.test") });
    },
  },
  {
    packages: ["csrf-csrf"],
    shows: "its own token passes, and another does not",
    varies: /[\da-f]{64}\.[\da-f]+/g,
    build({ use, route }) {
      use(
        cookieParser(),
        doubleCsrf({ getSecret: () => SECRET, getSessionIdentifier: () => "one" }).doubleCsrfProtection,
      );
      route("GET /", (req) => req.csrfToken());
      route("POST /", ok);
    },
    async talk(call) {
      await call(200, "POST /", { headers: { "x-csrf-token": (await call(200, "GET /")).text } });
      await call(403, "POST /", { ...PAGE, headers: { "x-csrf-token": "wrong" } });
    },
  },
  {
    packages: ["express-basic-auth"],
    shows: "a challenge, and a login",
    build: ({ route }) =>
      route("GET /", basicAuth({ users: { erik: "right" }, challenge: true }), (req) => req.auth.user),
    async talk(call) {
      await call(401, "GET /", basic("erik:wrong"));
      await call(200, "GET /", basic("erik:right"));
    },
  },
  {
    packages: ["express-fileupload"],
    shows: "a file and its fields",
    build: ({ route }) => route("POST /", fileUpload(), (req) => [req.body, req.files.file.md5]),
    talk: (call) => call(200, "POST /", UPLOAD),
  },
  {
    packages: ["express-http-context"],
    shows: "its context outlives a parser and a timer",
    build({ use, route }) {
      use(httpContext.middleware, (req, _res, next) => next(void httpContext.set("url", req.url)));
      route("POST /", bodyParser.json(), () => sleep(1).then(() => [httpContext.get("url")]));
    },
    talk: (call) => call(200, "POST /?a", { json: {} }),
  },
  {
    packages: ["express-http-proxy"],
    shows: "a request and a parsed body are forwarded",
    build: async ({ use, express }) => use("/api", express.json(), httpProxy(await upstream())),
    async talk(call) {
      await call(202, "GET /api/a?b=%26");
      await call(202, "POST /api/a", { json: { a: 1 } });
    },
  },
  {
    packages: ["express-interceptor"],
    shows: "it buffers and rewrites a native body",
    build({ route }) {
      const shout = interceptor(() => ({
        isInterceptable: () => true,
        intercept: (text, send) => send(`${text.toUpperCase()}!`),
      }));
      route("GET /", shout, () => "quiet");
    },
    talk: (call) => call(200, "GET /"),
  },
  {
    packages: ["express-jwt"],
    shows: "a good token, a bad one, and `unless`",
    build({ use, route }) {
      use(expressjwt({ secret: SECRET, algorithms: ["HS256"] }).unless({ path: ["/open"] }));
      route("GET /:any", (req) => [req.auth?.sub]);
      use(showError);
    },
    async talk(call) {
      await call(200, "GET /me", bearer(jwt.sign({ sub: "7" }, SECRET)));
      await call(401, "GET /me", bearer(jwt.sign({ sub: "7" }, "another")));
      await call(200, "GET /open");
    },
  },
  {
    packages: ["express-mung"],
    shows: "it edits native JSON, at once or from a promise",
    build({ route }) {
      route(
        "GET /now",
        mung.json(({ secret, ...rest }) => rest),
        () => ({ a: 1, secret: 2 }),
      );
      route(
        "GET /later",
        mung.jsonAsync((value) => sleep(1, { value })),
        ok,
      );
    },
    async talk(call) {
      for (const line of ["GET /now", "GET /later"]) await call(200, line);
    },
  },
  {
    packages: ["express-openapi-validator"],
    shows: "it checks requests, and a native route's response",
    build({ use, route }) {
      const schema = { type: "object", required: ["ok"], properties: { ok: { type: "boolean" } } };
      const get = {
        parameters: [{ name: "id", in: "path", required: true, schema: { type: "integer" } }],
        responses: { 200: { description: "ok", content: { "application/json": { schema } } } },
      };
      const apiSpec = { openapi: "3.0.3", info: { title: "a", version: "1" }, paths: { "/items/{id}": { get } } };
      use(openApi({ apiSpec, validateResponses: true }));
      route("GET /items/:id", (req) => (`${req.params.id}` === "1" ? ok() : {}));
      use(showError);
    },
    async talk(call) {
      await call(200, "GET /items/1");
      await call(400, "GET /items/one");
      await call(500, "GET /items/2");
    },
  },
  {
    packages: ["express-prom-bundle"],
    shows: "it counts a native route by its pattern",
    varies: /_(sum|bucket)\{.*/g,
    build({ use, route }) {
      use(
        promBundle({
          promRegistry: new Registry(),
          includePath: true,
          normalizePath: (req) => req.route?.path ?? "none",
        }),
      );
      route("GET /users/:id", ok);
    },
    async talk(call) {
      for (const line of ["GET /users/1", "GET /users/2", "GET /metrics"]) await call(200, line);
    },
  },
  {
    packages: ["express-rate-limit"],
    shows: "its headers, and the 429",
    varies: /(reset|retry-after): \d+/g,
    build: ({ route }) => route("GET /", rateLimit({ limit: 1 }), (req) => req.rateLimit.key),
    async talk(call) {
      await call(200, "GET /");
      await call(429, "GET /");
    },
  },
  {
    packages: ["express-validator"],
    shows: "it checks and cleans a body and a native route's params",
    build({ route, express }) {
      const checks = [param("id").isInt().toInt(), body("email").trim().isEmail()];
      route("POST /:id", express.json(), ...checks, (req) => [req.params, req.body, validationResult(req).array()]);
    },
    async talk(call) {
      await call(200, "POST /7", { json: { email: " a@shop.test " } });
      await call(200, "POST /seven", { json: {} });
    },
  },
  {
    packages: ["graphql-http"],
    shows: "queries by GET and POST",
    build: ({ use }) =>
      use("/graphql", createHandler({ schema: buildSchema("type Query { a: Int }"), rootValue: { a: 1 } })),
    async talk(call) {
      await call(200, "POST /graphql", { json: { query: "{ a }" } });
      await call(200, "GET /graphql?query=%7Bb%7D");
    },
  },
  {
    packages: ["helmet"],
    shows: "its headers, with a nonce from the state",
    build({ use, route }) {
      use((_req, res, next) => next(void Object.assign(res.locals, { nonce: "n" })));
      use(
        helmet({
          contentSecurityPolicy: { directives: { scriptSrc: [(_req, res) => `'nonce-${res.locals.nonce}'`] } },
        }),
      );
      route("GET /", ok);
    },
    async talk(call) {
      await call(200, "GET /");
      await call(404, "GET /missing", PAGE);
    },
  },
  {
    packages: ["hpp"],
    shows: "repeated fields in a form and a query",
    build: ({ route, express }) =>
      route("POST /", express.urlencoded({ extended: false }), hpp(), (req) => [req.body, req.query]),
    talk: (call) => call(200, "POST /?a=1&a=2", urlencoded("b=1&b=2")),
  },
  {
    packages: ["http-proxy-middleware"],
    shows: "the rest of the URL, a long body and cookies are forwarded",
    build: async ({ use }) => use("/api", createProxyMiddleware({ target: await upstream() })),
    async talk(call) {
      await call(202, "GET /api/a%20b?c=%26");
      await call(202, "POST /api/a", { body: LONG });
    },
  },
  {
    packages: ["method-override"],
    shows: "a POST reaches the native route of another method",
    build({ use, route }) {
      use(methodOverride("_method"));
      route("DELETE /", (req) => req.originalMethod);
    },
    talk: (call) => call(200, "POST /?_method=DELETE"),
  },
  {
    packages: ["morgan"],
    shows: "the whole URL, final status and length",
    build({ use, route }) {
      const lines = [];
      use("/a", morgan(":method :url :status :res[content-length]", { stream: { write: (line) => lines.push(line) } }));
      route("GET /a/b", ok);
      route("GET /log", () => lines);
    },
    async talk(call) {
      for (const line of ["GET /a/b?c", "GET /log"]) await call(200, line);
    },
  },
  {
    packages: ["multer"],
    shows: "a file and its fields, and one that is not expected",
    build({ use, route }) {
      route("POST /", multer().single("file"), (req) => [req.body, req.file.size]);
      route("POST /none", multer().none(), ok);
      use(showError);
    },
    async talk(call) {
      await call(200, "POST /", UPLOAD);
      await call(500, "POST /none", UPLOAD);
    },
  },
  {
    packages: ["passport", "passport-local", "express-session"],
    shows: "a failed login, a login, a session across requests, a logout",
    build({ use, route, express }) {
      const passport = new Passport().use(
        new LocalStrategy((name, password, done) => done(null, password === "right" && { name })),
      );
      passport.serializeUser((user, done) => done(null, user.name));
      passport.deserializeUser((name, done) => setImmediate(done, null, { name }));
      use(express.urlencoded({ extended: false }), sessions(), passport.session());
      route("POST /login", passport.authenticate("local", { failureRedirect: "/again" }), (req) => req.user);
      route("GET /me", (req) => [req.user, count(req)]);
      route("POST /logout", (req) => new Promise((done) => req.logout(() => done("bye"))));
    },
    async talk(call) {
      await call(302, "POST /login", urlencoded("username=erik&password=wrong"));
      await call(200, "POST /login", urlencoded("username=erik&password=right"));
      for (const line of ["GET /me", "GET /me", "POST /logout", "GET /me"]) await call(200, line);
    },
  },
  {
    packages: ["pino-http"],
    shows: "`req.log`, and the line for a finished request",
    build({ use, route }) {
      const lines = [];
      use("/a", pinoHttp({}, { write: (line) => lines.push(JSON.parse(line)) }));
      route("GET /a/b", (req) => req.log.info("inside") ?? ok());
      route("GET /log", () =>
        lines.map(({ msg, req, res }) => [msg, req.url, res?.statusCode, res?.headers["content-type"]]),
      );
    },
    async talk(call) {
      for (const line of ["GET /a/b", "GET /log"]) await call(200, line);
    },
  },
  {
    packages: ["response-time"],
    shows: "its header on native answers",
    varies: /[\d.]+ms/g,
    build: ({ route }) => route("GET /", responseTime(), ok),
    talk: (call) => call(200, "GET /"),
  },
  {
    packages: ["serve-favicon", "serve-index"],
    shows: "the icon, and a listing under a prefix",
    build({ use }) {
      use(favicon(join(site, "favicon.ico")));
      use("/files", serveIndex(site));
    },
    async talk(call) {
      for (const line of ["GET /favicon.ico", "GET /files/docs/"]) await call(200, line);
    },
  },
  {
    packages: ["serve-static"],
    shows: "files, ranges, 304, HEAD, a redirect under a prefix, falling through",
    build({ use, route }) {
      use("/assets", serveStatic(site, { maxAge: "1h" }));
      route("GET /assets/made-up", ok);
    },
    async talk(call) {
      const { headers } = await call(200, "GET /assets/digits.txt");
      await call(304, "GET /assets/digits.txt", { headers: { "if-none-match": headers.etag } });
      await call(206, "GET /assets/digits.txt", { headers: { range: "bytes=2-4" } });
      for (const line of ["HEAD /assets/digits.txt", "GET /assets/", "GET /assets/made-up"]) await call(200, line);
      for (const line of ["GET /assets", "GET /assets/docs?a"]) await call(301, line);
    },
  },
  {
    packages: ["vhost"],
    shows: "one host goes to its handler, and another on",
    build({ use, route }) {
      use(vhost("*.shop.test", (req, res) => res.send(req.vhost[0])));
      route("GET /", ok);
    },
    async talk(call) {
      await call(200, "GET /", { headers: { host: "eu.shop.test" } });
      await call(200, "GET /");
    },
  },
];
