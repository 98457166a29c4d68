// Every mistake that can be planted in the moved routes, and the route that it is in. MISTAKE names the one to plant.
const assert = require("node:assert");

const MISTAKES = {
  "plaintext password": "POST /signup",
  "lost default": "POST /signup",
  "lost mail": "POST /signup",
  "kept session id": "POST /login",
  "forgotten session write": "POST /login",
  "wrong redirect": "POST /login",
  "session that outlives sign-out": "POST /logout",
  "leaked field": "GET /me",
  "lost header": "GET /me",
  "lost cookie flag": "PUT /me/theme",
  "short-lived cookie": "PUT /me/theme",
  "lost filter": "GET /projects",
  "wrong status": "POST /projects",
  "missing row": "POST /projects",
  "lost ETag": "GET /projects/:id",
  "dropped owner guard": "GET /projects/:id",
  "dropped CSRF guard": "PATCH /projects/:id",
  "update of every row": "PATCH /projects/:id",
  "forgotten timestamp": "PATCH /projects/:id",
  "missing delete": "DELETE /projects/:id",
  "wrong stored field": "POST /projects/:id/tasks",
  "wrong foreign key": "POST /projects/:id/tasks",
  "number stored as text": "POST /projects/:id/tasks",
  "lost validation": "POST /projects/:id/tasks",
  "hours for days": "POST /projects/:id/invites",
  "mail to the wrong person": "POST /projects/:id/invites",
  "crash after the answer": "POST /projects/:id/invites",
  "dropped role guard": "GET /admin/users",
  "thrown error": "GET /admin/users",
  "dropped API key guard": "POST /hooks/builds",
  "extra row": "POST /hooks/builds",
};

function planted(kind) {
  assert(kind in MISTAKES, `"${kind}" is not in the list of mistakes`);
  return process.env.MISTAKE === kind;
}

module.exports = { MISTAKES, planted };
