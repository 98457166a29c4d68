// A blog's back end on Express 4, as untidy as one that has grown for years. It knows nothing of ratpack.
const path = require("node:path");
const express = require("express4");
const jwt = require("jsonwebtoken");

class ApiError extends Error {
  constructor(statusCode, message) {
    super(message);
    this.statusCode = statusCode;
  }
}

class ValidationError extends Error {
  constructor(errors) {
    super("Validation failed");
    this.errors = errors;
  }
}

class Model {
  #row = 7;
  constructor(fields) {
    Object.assign(this, fields);
  }
  toJSON() {
    return { ...this, row: this.#row };
  }
}

/** `link` makes what follows the shared middleware, `bare` leaves that middleware out, and `deleted` omits routes. */
module.exports = function service({ link, bare, deleted = [] } = {}) {
  const log = [];
  const users = [
    new Model({ name: "ann", password: "a", admin: true }),
    new Model({ name: "bob", password: "b", admin: false }),
  ];
  const articles = [new Model({ slug: "first", body: "<b>é</b> ".repeat(200), author: users[0], at: new Date(0) })];
  const findUser = (name) => users.find((user) => user.name === name);
  const files = path.join(__dirname, "files");

  const app = express();
  app.set("trust proxy", 1).set("view engine", "ejs").set("views", path.join(__dirname, "views"));
  app.set("json replacer", (key, value) => (key === "password" ? undefined : value));
  app.locals.site = "Conduit";

  const shared = [
    require("morgan")(":method :url :status :remote-addr", { stream: { write: (line) => log.push(line) } }),
    require("helmet")(),
    require("cors")({ origin: true, credentials: true }),
    require("compression")(),
    require("express-rate-limit").rateLimit({ limit: 1000, windowMs: 600_000 }),
    express.json(),
    express.urlencoded({ extended: true }),
    require("method-override")("_method"),
    require("cookie-parser")("keyboard"),
    require("express-session")({ secret: "keyboard", resave: false, saveUninitialized: false }),
    function helpers(req, res, next) {
      res.ok = function (data, status = 200) {
        this.status(status).json({ ok: true, data });
      };
      res.locals.user = req.user = findUser(req.session.name);
      res.locals.path = req.path;
      res.locals.notice = req.session.notice;
      next();
    },
  ];
  if (!bare) app.use(shared);

  function token(req, res, next) {
    res.set("X-Api-Version", "2");
    const header = req.get("authorization");
    if (!header) return next();
    jwt.verify(header.slice(6), "key", (error, claims) => {
      if (error) return next(new ApiError(401, "Bad token"));
      req.user = findUser(claims.name);
      next();
    });
  }
  function requireUser(req, _res, next) {
    next(req.user ? undefined : new ApiError(401, "Sign in"));
  }
  function requireAdmin(req, res, next) {
    if (!req.user) return res.redirect(`/login?next=${encodeURIComponent(req.originalUrl)}`);
    req.user.admin ? next() : res.sendStatus(403);
  }
  function loadArticle(req, _res, next, slug) {
    req.article = articles.find((article) => article.slug === slug);
    setImmediate(next, req.article ? undefined : new ApiError(404, "No such article"));
  }
  function apiErrors(error, _req, res, next) {
    if (error instanceof ValidationError) return res.status(422).json({ errors: error.errors });
    if (error instanceof ApiError) return res.status(error.statusCode).json({ message: error.message });
    next(error);
  }
  function notFound(req, res) {
    res.status(404).render("page", { title: `No ${req.originalUrl}` });
  }
  function pageErrors(error, _req, res, _next) {
    log.push(`error ${error.message}`);
    res.status(error.status || 500).render("page", { title: error.message, user: null, path: "", notice: "" });
  }

  const middleware = { shared, token, requireUser, requireAdmin, loadArticle, apiErrors, notFound, pageErrors };
  const names = [];
  const parts = { app, names, log, users, articles, findUser, files, Model, ValidationError, ...middleware };
  if (link) app.use(link(parts));

  const routes =
    (router, prefix) =>
    (method, route, ...handlers) => {
      const name = `${method.toUpperCase()} ${prefix && route === "/" ? prefix : prefix + route}`;
      names.push(name);
      if (!deleted.includes(name)) router[method](route, ...handlers);
    };

  const page = routes(app, "");
  page("get", "/", (_req, res) => res.render("page", { title: "Home" }));
  page("post", "/login", (req, res) => {
    if (findUser(req.body.name)?.password !== req.body.password) return res.status(401).render("page", { title: "No" });
    Object.assign(req.session, { name: req.body.name, notice: "Welcome" });
    res.redirect(303, "/");
  });
  page("delete", "/login", (req, res) => req.session.destroy(() => res.clearCookie("connect.sid").redirect("/")));
  page("get", "/theme/:name", (req, res) => res.cookie("theme", req.params.name).redirect("/"));
  page("get", "/files/:name", (req, res) => res.sendFile(req.params.name, { root: files }));
  page("get", "/health", (req, res) => res.send(`ok ${req.ip} ${req.cookies.theme}`));
  page("get", "/crash", () => {
    throw new TypeError("Broken");
  });

  const api = express.Router().use(token);
  const call = routes(api, "/api");
  call("post", "/tokens", (req, res) => {
    if (!findUser(req.body.name)) throw new ValidationError({ name: "is unknown" });
    res.ok(jwt.sign({ name: req.body.name }, "key", { noTimestamp: true }), 201);
  });
  call("get", "/user", requireUser, (req, res) => res.ok(req.user));
  call("get", "/profiles/:name?", (req, res) => res.json(req.params.name ? findUser(req.params.name) || null : users));

  const posts = express.Router().param("slug", loadArticle);
  const post = routes(posts, "/api/articles");
  post("get", "/", (req, res) => res.set("X-Total", articles.length).ok({ articles, where: req.query.where }));
  post("get", "/feed", requireUser, (req, res) => res.ok(articles.filter(({ author }) => author !== req.user)));
  post("get", "/:slug", (req, res) => res.ok(req.article));
  post("post", "/", requireUser, (req, res) => {
    if (!req.body.slug) throw new ValidationError({ slug: "is blank" });
    articles.push(new Model({ slug: req.body.slug, author: req.user }));
    res.location(`${req.baseUrl}/${req.body.slug}`).ok(articles.at(-1), 201);
  });
  post("delete", "/:slug", requireUser, (req, res) => {
    articles.splice(articles.indexOf(req.article), 1);
    res.sendStatus(204);
  });

  const comments = express.Router({ mergeParams: true }).use(requireUser);
  const comment = routes(comments, "/api/articles/:slug/comments");
  comment("get", "/", (req, res) => res.ok({ on: req.params.slug, comments: req.article.comments || [] }));
  comment("post", "/", (req, res) => {
    req.article.comments = [...(req.article.comments || []), req.body.text];
    res.ok(req.body.text, 201);
  });
  app.use("/api", api.use("/articles", posts.use("/:slug/comments", comments)).use(apiErrors));

  const admin = express().set("views", app.get("views")).use(requireAdmin);
  admin.locals.site = "Admin";
  const panel = routes(admin, "/admin");
  panel("get", "/", (_req, res) => res.render("page", { title: "Panel" }));
  panel("get", "/users/:name", (req, res) => res.json(findUser(req.params.name) || {}));
  panel("get", "/export", (_req, res) => res.download(path.join(files, "terms.txt"), "export.txt"));
  app.use("/admin", admin).use(notFound).use(pageErrors);

  return parts;
};
