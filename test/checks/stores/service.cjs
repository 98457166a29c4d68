// A service for notes, with old and new routes, on any of the stores. With MISTAKES set, each new route that writes has one.
const express = require("express");
const session = require("express-session");
const { App, reply } = require("ratpack-ts");
const { expressRequest, toExpress } = require("ratpack-ts/express");
const { migration } = require("ratpack-ts/migrate");

const USERS = { "Bearer key-of-ann": "ann", "Bearer key-of-bob": "bob" };
const refuse = (status) => Promise.reject(Object.assign(new Error("Refused"), { status }));

/** Keeps sessions in Redis, as connect-redis does. */
function sessionsIn(redis) {
  const store = Object.assign(new session.Store(), {
    get: (id, done) => redis.send("get", `sess:${id}`).then((json) => done(null, JSON.parse(json)), done),
    set: (id, data, done) => redis.send("setex", `sess:${id}`, "3600", JSON.stringify(data)).then(() => done(), done),
    touch: (id, _data, done) => redis.send("expire", `sess:${id}`, "3600").then(() => done(), done),
  });
  return session({ store, secret: "for the check", resave: false, saveUninitialized: false });
}

module.exports = function makeService(db, redis) {
  const find = async ({ id }) => (await db.find(Number.parseInt(id, 10) || 0)) ?? refuse(404);
  const findOwn = (params, { user }) => find(params).then((note) => (note.owner === user ? note : refuse(403)));
  const add = async (to, { user, body }) => {
    const id = await to.add(user, String(body?.text));
    await to.log(`${user} wrote`);
    return { id };
  };
  const old = express
    .Router()
    .get("/notes/:id", async (req, res) => res.json(await find(req.params)))
    .post("/notes", async (req, res) => res.json(await db.transaction((inside) => add(inside, req))))
    .put("/notes/:id", async (req, res) => {
      await db.rename((await findOwn(req.params, req)).id, String(req.body?.text));
      res.status(204).end();
    })
    .post("/notes/:id/stars", async (req, res) => {
      await db.log(`${req.user} starred ${(await find(req.params)).id}`);
      res.status(204).end();
    })
    .post("/notes/:id/burn", async (req, res) => {
      await db.remove((await findOwn(req.params, req)).id);
      res.status(204).end();
    })
    .delete("/notes/:id", async (req, res) => {
      await db.remove((await findOwn(req.params, req)).id);
      res.status(204).end();
    });

  const isWrong = Boolean(process.env.MISTAKES);
  const [transaction, rename, log, findToRemove] = isWrong
    ? [(work) => work(db), () => {}, (text) => void db.log(text).catch(() => {}), find]
    : [db.transaction, db.rename, db.log, findOwn];
  const moved = new App({ etag: true })
    .get("/notes/:id", ({ params }) => find(params))
    .post("/notes", (ctx) => transaction((inside) => add(inside, expressRequest(ctx))))
    .put("/notes/:id", async (ctx) => {
      const req = expressRequest(ctx);
      await rename((await findOwn(ctx.params, req)).id, String(req.body?.text));
      return reply(null, { status: 204 });
    })
    .post("/notes/:id/stars", async (ctx) => {
      await log(`${expressRequest(ctx).user} starred ${(await find(ctx.params)).id}`);
      return reply(null, { status: 204 });
    })
    .post("/notes/:id/burn", async (ctx) => {
      const { id, owner } = await findOwn(ctx.params, expressRequest(ctx));
      // It is the only note, so only a made-up row shows this.
      await (isWrong && db.removeAllOf ? db.removeAllOf(owner) : db.remove(id));
      return reply(null, { status: 204 });
    })
    .delete("/notes/:id", async (ctx) => {
      await db.remove((await findToRemove(ctx.params, expressRequest(ctx))).id);
      return reply(null, { status: 204 });
    });

  const move = migration(moved, { stages: { "*": "off" } });
  const app = express().use(express.json());
  if (redis) app.use(sessionsIn(redis));
  app.post("/login", (req, res) => {
    if (redis) req.session.user = req.body.user;
    res.json({ token: redis ? undefined : `key-of-${req.body.user}` });
  });
  app.use((req, res, next) => {
    req.user = redis ? req.session.user : USERS[req.headers.authorization];
    return req.user ? next() : res.sendStatus(401);
  });
  app.use(toExpress(move.link), old, (error, _req, res, _next) => res.sendStatus(error.status ?? 500));
  return { app, move };
};
