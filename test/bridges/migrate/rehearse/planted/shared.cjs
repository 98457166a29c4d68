// The store and the guards of a project tracker. The old routes and the moved ones both use them.
const { randomBytes, randomUUID, scryptSync } = require("node:crypto");

const HOUR = 60 * 60 * 1000;
const DAY = 24 * HOUR;
const API_KEY = "build-server-4f9c2e71d0";

const db = { users: [], projects: [], tasks: [], invites: [], builds: [], audit: [], mails: [] };
const lastIds = {};

/** Users have random ids, and other rows are numbered. */
function insert(table, fields) {
  lastIds[table] = (lastIds[table] ?? 0) + 1;
  const row = { id: table === "users" ? randomUUID() : lastIds[table], ...fields, createdAt: new Date() };
  db[table].push(row);
  return row;
}

function remove(table, isGone) {
  db[table] = db[table].filter((row) => !isGone(row));
}

/** The mail leaves just after the response. */
const mail = (to, text) => setImmediate(() => db.mails.push({ to, text }));
const newToken = () => randomBytes(16).toString("hex");
const hash = (password, salt = newToken()) => `${salt}:${scryptSync(password, salt, 32, { N: 16 }).toString("hex")}`;
const publicUser = ({ id, email, role }) => ({ id, email, role });
const refusal = (status, message) => Object.assign(new Error(message), { status });

function checkPassword({ email, password }) {
  const user = db.users.find((one) => one.email === email);
  if (!user || hash(password, user.password.split(":")[0]) !== user.password) throw refusal(401, "wrong password");
  return user;
}

const guard = (status, message, allows) => (req, _res, next) =>
  next(allows(req) ? undefined : refusal(status, message));

const guards = {
  signedIn: guard(401, "sign in first", (req) => req.user),
  admin: guard(403, "for admins only", (req) => req.user.role === "admin"),
  csrf: guard(403, "wrong CSRF token", (req) => req.get("x-csrf-token") === req.session.csrfToken),
  apiKey: guard(401, "wrong API key", (req) => req.get("x-api-key") === API_KEY),
  project: guard(404, "no such project", (req) => {
    req.project = db.projects.find(({ id }) => id === Number(req.params.id));
    return req.project;
  }),
  owner: guard(403, "not your project", (req) => req.project.ownerId === req.user.id),
};

insert("users", { email: "root@example.com", password: hash("open sesame"), role: "admin", plan: "staff" });

module.exports = {
  API_KEY,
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
};
