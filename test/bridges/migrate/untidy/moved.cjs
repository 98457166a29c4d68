// The service's routes, written again as the migration guide says.
const path = require("node:path");
const { promisify } = require("node:util");
const jwt = require("jsonwebtoken");
const { App, file, html, redirect, reply } = require("ratpack-ts");
const { expressRequest, fromExpress, render } = require("ratpack-ts/express");

module.exports = function moved(old) {
  const { articles, findUser, ValidationError } = old;
  const ok = (data, status = 200, headers = {}) => reply({ ok: true, data }, { status, headers });
  const requireUser = fromExpress(old.requireUser);
  const load = fromExpress((req, res, next) => old.loadArticle(req, res, next, req.params.slug));

  const comments = new App()
    .use(load, requireUser)
    .get("/", (ctx) => ok({ on: ctx.params.slug, comments: expressRequest(ctx).article.comments || [] }))
    .post("/", async (ctx) => {
      const { article } = expressRequest(ctx);
      const { text } = await ctx.req.json();
      article.comments = [...(article.comments || []), text];
      return ok(text, 201);
    });

  const posts = new App()
    .get("/", (ctx) =>
      ok({ articles, where: expressRequest(ctx).query.where }, 200, { "x-total": `${articles.length}` }),
    )
    .get("/feed", requireUser, (ctx) => ok(articles.filter(({ author }) => author !== expressRequest(ctx).user)))
    .get("/:slug", load, (ctx) => ok(expressRequest(ctx).article))
    .post("/", requireUser, async (ctx) => {
      const { slug } = await ctx.req.json();
      if (!slug) throw new ValidationError({ slug: "is blank" });
      articles.push(new old.Model({ slug, author: expressRequest(ctx).user }));
      return ok(articles.at(-1), 201, { location: `${expressRequest(ctx).baseUrl}/${slug}` });
    })
    .delete("/:slug", load, requireUser, (ctx) => {
      articles.splice(articles.indexOf(expressRequest(ctx).article), 1);
      return null;
    })
    .use("/:slug/comments", comments);

  const api = new App()
    .use(fromExpress(old.token))
    .post("/tokens", async ({ req }) => {
      const { name } = await req.json();
      if (!findUser(name)) throw new ValidationError({ name: "is unknown" });
      return ok(jwt.sign({ name }, "key", { noTimestamp: true }), 201);
    })
    .get("/user", requireUser, (ctx) => ok(expressRequest(ctx).user))
    .get("/profiles{/:name}", ({ params }) => {
      if (!params.name) return old.users;
      return findUser(params.name) ?? reply("null", { headers: { "content-type": "application/json; charset=utf-8" } });
    })
    .use("/articles", posts)
    .use(fromExpress(old.apiErrors));

  const admin = new App()
    .use(fromExpress(old.requireAdmin))
    .get("/", (ctx) => render(ctx, "page", { title: "Panel", site: "Admin" }))
    .get("/users/:name", ({ params }) => findUser(params.name) ?? {})
    .get("/export", () => file(path.join(old.files, "terms.txt"), { download: "export.txt" }));

  return new App({ etag: true })
    .get("/", (ctx) => render(ctx, "page", { title: "Home" }))
    .post("/login", async (ctx) => {
      const { body, session } = expressRequest(ctx);
      if (findUser(body.name)?.password !== body.password) {
        return reply(await render(ctx, "page", { title: "No" }), { status: 401 });
      }
      Object.assign(session, { name: body.name, notice: "Welcome" });
      return redirect("/", 303);
    })
    .delete("/login", async (ctx) => {
      const { session } = expressRequest(ctx);
      await promisify(session.destroy).call(session);
      ctx.cookies.delete("connect.sid", { httpOnly: false, sameSite: false });
      return redirect("/");
    })
    .get("/theme/:name", ({ cookies, params }) => {
      cookies.set("theme", params.name, { httpOnly: false, sameSite: false });
      return redirect("/");
    })
    .get("/files/:name", ({ params }) => file(params.name, { root: old.files }))
    .get("/health", ({ req, cookies }) => html`ok ${req.ip} ${String(cookies.get("theme"))}`)
    .get("/crash", () => {
      throw new TypeError("Broken");
    })
    .use("/api", api)
    .use("/admin", admin);
};
