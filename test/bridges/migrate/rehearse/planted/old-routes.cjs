// The tracker's routes as they were written for Express.
const express = require("express");
const {
  DAY,
  checkPassword,
  db,
  guards,
  hash,
  insert,
  mail,
  newToken,
  publicUser,
  refusal,
  remove,
} = require("./shared.cjs");

const { signedIn, admin, csrf, apiKey, project, owner } = guards;

module.exports = express
  .Router()
  .post("/signup", (req, res) => {
    const { email, password } = req.body;
    if (db.users.some((user) => user.email === email)) throw refusal(409, "that address is taken");
    const user = insert("users", { email, password: hash(password), role: "member", plan: "trial" });
    mail(email, "Welcome!");
    res.status(201).json(publicUser(user));
  })
  .post("/login", (req, res, next) => {
    const user = checkPassword(req.body);
    req.session.regenerate((error) => {
      if (error) return next(error);
      Object.assign(req.session, { userId: user.id, csrfToken: newToken(), signedInAt: Date.now() });
      res.redirect(303, "/me");
    });
  })
  .post("/logout", signedIn, csrf, (req, res, next) => {
    req.session.destroy((error) => (error ? next(error) : res.clearCookie("sid").status(204).end()));
  })
  .get("/welcome", (req, res) => {
    req.session.campaign = req.query.from;
    res.json({ hello: "stranger" });
  })
  .get("/me", signedIn, (req, res) => {
    res.set("cache-control", "no-store").json({ ...publicUser(req.user), csrfToken: req.session.csrfToken });
  })
  .put("/me/theme", signedIn, csrf, (req, res) => {
    res
      .cookie("theme", req.body.theme, { httpOnly: true, sameSite: "lax", maxAge: 30 * DAY })
      .status(204)
      .end();
  })
  .get("/projects", signedIn, (req, res) => res.json(db.projects.filter(({ ownerId }) => ownerId === req.user.id)))
  .post("/projects", signedIn, csrf, (req, res) => {
    const made = insert("projects", { name: req.body.name, ownerId: req.user.id, renamedAt: null });
    insert("audit", { userId: req.user.id, action: "made a project", projectId: made.id });
    res.status(201).location(`/projects/${made.id}`).json(made);
  })
  .get("/projects/:id", signedIn, project, owner, (req, res) => {
    const tasks = db.tasks.filter(({ projectId }) => projectId === req.project.id);
    res.json({ name: req.project.name, tasks: tasks.map(({ title }) => title) });
  })
  .patch("/projects/:id", signedIn, csrf, project, owner, (req, res) => {
    Object.assign(req.project, { name: req.body.name, renamedAt: new Date() });
    res.status(204).end();
  })
  .delete("/projects/:id", signedIn, csrf, project, owner, (req, res) => {
    remove("tasks", ({ projectId }) => projectId === req.project.id);
    remove("projects", ({ id }) => id === req.project.id);
    res.status(204).end();
  })
  .post("/projects/:id/tasks", signedIn, csrf, project, owner, (req, res) => {
    const { title, hours } = req.body;
    if (!title) throw refusal(400, "a task needs a title");
    const task = insert("tasks", { projectId: req.project.id, title, hours: Number(hours), status: "open" });
    res.status(201).json({ id: task.id });
  })
  .post("/projects/:id/invites", signedIn, csrf, project, owner, (req, res) => {
    const [{ email }, token] = [req.body, newToken()];
    insert("invites", { projectId: req.project.id, email, token, expiresAt: new Date(Date.now() + 7 * DAY) });
    mail(email, `Join ${req.project.name} at https://example.com/join/${token}`);
    res.status(202).json({ invited: email });
  })
  .get("/admin/users", signedIn, admin, (_req, res) => res.json(db.users.map(publicUser)))
  .post("/hooks/builds", apiKey, (req, res) => {
    const { commit, passed } = req.body;
    if (!db.builds.some((build) => build.commit === commit)) insert("builds", { commit, passed });
    res.status(202).json({ commit });
  });
