// The tracker, with its moved routes mounted and turned off.
const express = require("express");
const session = require("express-session");
const { toExpress } = require("ratpack-ts/express");
const { migration } = require("ratpack-ts/migrate");
const movedRoutes = require("./moved-routes.cjs");
const oldRoutes = require("./old-routes.cjs");
const { DAY, db, newToken } = require("./shared.cjs");

module.exports = function setUp() {
  const app = express();
  const move = migration(movedRoutes, { legacy: app, stages: { "*": "off" } });
  app.use(express.json());
  app.use(
    session({ name: "sid", secret: newToken(), resave: false, saveUninitialized: false, cookie: { maxAge: DAY } }),
  );
  app.use((req, _res, next) => {
    req.user = db.users.find(({ id }) => id === req.session.userId);
    next();
  });
  app.use(toExpress(move.link), oldRoutes);
  app.use(({ status = 500, message }, _req, res, _next) => res.status(status).json({ error: message }));
  return { app, move, state: () => db };
};
