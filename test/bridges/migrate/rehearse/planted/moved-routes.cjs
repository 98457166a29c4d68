// The tracker's routes, written again for ratpack. They are faithful unless a mistake is planted.
const { promisify } = require("node:util");
const { App, redirect, reply } = require("ratpack-ts");
const { expressRequest, fromExpress } = require("ratpack-ts/express");
const { planted } = require("./mistakes.cjs");
const {
  DAY,
  HOUR,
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

const { signedIn, admin, csrf, apiKey, project, owner } = Object.fromEntries(
  Object.entries(guards).map(([name, guard]) => [name, fromExpress(guard)]),
);
const unless = (kind, guard) => (planted(kind) ? [] : [guard]);

function signUp(ctx) {
  const { email, password } = expressRequest(ctx).body;
  if (db.users.some((user) => user.email === email)) throw refusal(409, "that address is taken");
  const user = insert("users", {
    email,
    password: planted("plaintext password") ? password : hash(password),
    role: "member",
    ...(!planted("lost default") && { plan: "trial" }),
  });
  if (!planted("lost mail")) mail(email, "Welcome!");
  return reply(publicUser(user), { status: 201 });
}

async function logIn(ctx) {
  const req = expressRequest(ctx);
  const user = checkPassword(req.body);
  if (!planted("kept session id")) await promisify(req.session.regenerate).call(req.session);
  // Only the id then tells the kept session from a new one.
  delete req.session.campaign;
  Object.assign(req.session, { userId: user.id, csrfToken: newToken() });
  if (!planted("forgotten session write")) req.session.signedInAt = Date.now();
  return redirect(planted("wrong redirect") ? "/projects" : "/me", 303);
}

async function logOut(ctx) {
  const { session } = expressRequest(ctx);
  if (!planted("session that outlives sign-out")) await promisify(session.destroy).call(session);
  ctx.cookies.delete("sid", { httpOnly: false, sameSite: false });
  return null;
}

function showMe(ctx) {
  const { user, session } = expressRequest(ctx);
  const shown = { ...publicUser(user), ...(planted("leaked field") && { password: user.password }) };
  const headers = planted("lost header") ? {} : { "cache-control": "no-store" };
  return reply({ ...shown, csrfToken: session.csrfToken }, { headers });
}

function chooseTheme(ctx) {
  ctx.cookies.set("theme", expressRequest(ctx).body.theme, {
    httpOnly: !planted("lost cookie flag"),
    sameSite: "lax",
    maxAge: planted("short-lived cookie") ? (30 * DAY) / 1000 : 30 * DAY,
  });
  return null;
}

function listProjects(ctx) {
  return db.projects.filter(({ ownerId }) => planted("lost filter") || ownerId === expressRequest(ctx).user.id);
}

function addProject(ctx) {
  const { body, user } = expressRequest(ctx);
  const made = insert("projects", { name: body.name, ownerId: user.id, renamedAt: null });
  if (!planted("missing row")) insert("audit", { userId: user.id, action: "made a project", projectId: made.id });
  return reply(made, { status: planted("wrong status") ? 200 : 201, headers: { location: `/projects/${made.id}` } });
}

function showProject(ctx) {
  const { id, name } = expressRequest(ctx).project;
  return { name, tasks: db.tasks.filter(({ projectId }) => projectId === id).map(({ title }) => title) };
}

function renameProject(ctx) {
  const { body, project } = expressRequest(ctx);
  for (const row of planted("update of every row") ? db.projects : [project]) row.name = body.name;
  if (!planted("forgotten timestamp")) project.renamedAt = new Date();
  return null;
}

function deleteProject(ctx) {
  const { project } = expressRequest(ctx);
  if (!planted("missing delete")) remove("tasks", ({ projectId }) => projectId === project.id);
  remove("projects", ({ id }) => id === project.id);
  return null;
}

function addTask(ctx) {
  const { body, project } = expressRequest(ctx);
  if (!body.title && !planted("lost validation")) throw refusal(400, "a task needs a title");
  const task = insert("tasks", {
    projectId: planted("wrong foreign key") ? db.projects[0].id : project.id,
    title: body.title,
    hours: planted("number stored as text") ? body.hours : Number(body.hours),
    status: planted("wrong stored field") ? "done" : "open",
  });
  return reply({ id: task.id }, { status: 201 });
}

function invite(ctx) {
  const { body, project, user } = expressRequest(ctx);
  const token = newToken();
  const expiresAt = new Date(Date.now() + 7 * (planted("hours for days") ? HOUR : DAY));
  insert("invites", { projectId: project.id, email: body.email, token, expiresAt });
  const to = planted("mail to the wrong person") ? user.email : body.email;
  mail(to, `Join ${project.name} at https://example.com/join/${token}`);
  if (planted("crash after the answer")) setImmediate(() => user.invited.push(to));
  return reply({ invited: body.email }, { status: 202 });
}

function listUsers() {
  return (planted("thrown error") ? db.user : db.users).map(publicUser);
}

function noteBuild(ctx) {
  const { commit, passed } = expressRequest(ctx).body;
  const isKnown = db.builds.some((build) => build.commit === commit);
  if (!isKnown || planted("extra row")) insert("builds", { commit, passed });
  return reply({ commit }, { status: 202 });
}

const reads = new App({ etag: true })
  .get("/me", signedIn, showMe)
  .get("/projects", signedIn, listProjects)
  .get("/admin/users", signedIn, ...unless("dropped role guard", admin), listUsers);

const oneProject = new App({ etag: !planted("lost ETag") }).get(
  "/projects/:id",
  signedIn,
  project,
  ...unless("dropped owner guard", owner),
  showProject,
);

module.exports = new App()
  .post("/signup", signUp)
  .post("/login", logIn)
  .post("/logout", signedIn, csrf, logOut)
  .put("/me/theme", signedIn, csrf, chooseTheme)
  .post("/projects", signedIn, csrf, addProject)
  .patch("/projects/:id", signedIn, ...unless("dropped CSRF guard", csrf), project, owner, renameProject)
  .delete("/projects/:id", signedIn, csrf, project, owner, deleteProject)
  .post("/projects/:id/tasks", signedIn, csrf, project, owner, addTask)
  .post("/projects/:id/invites", signedIn, csrf, project, owner, invite)
  .post("/hooks/builds", ...unless("dropped API key guard", apiKey), noteBuild)
  .use(reads)
  .use(oneProject);
