// The service's tests, for any runner. Each begins with fixtures that no request has made.
const assert = require("node:assert/strict");
const supertest = require("supertest");
const open = require("./open.cjs");
const makeService = require("./service.cjs");

async function visit(app, user, note) {
  const agent = supertest.agent(app);
  const { token } = (await agent.post("/login").send({ user }).expect(200)).body;
  if (token) agent.auth(token, { type: "bearer" });
  assert.equal((await agent.get(`/notes/${note}`).expect(200)).body.owner, user);
  if (user === "bob") return agent.post(`/notes/${note}/burn`).expect(204);
  await agent.post("/notes").send({ text: "Tea & café" }).expect(200);
  await agent.put(`/notes/${note}`).send({ text: "Coffee" }).expect(204);
  await agent.post(`/notes/${note}/stars`).expect(204);
  await agent.delete(`/notes/${note}`).expect(204);
}

async function runSuite(stores) {
  const models = await Promise.all(stores.map((store) => open(store, process.cwd())));
  const { app } = makeService(...models);
  for (const [at, user] of ["ann", "bob"].entries()) {
    await models[0].fill(at + 2);
    if (user === "bob") await models[0].remove(1);
    await visit(app, user, at + 1);
  }
  for (const model of models) await model.close();
}

/** With `isOwn`, in a database that it makes for itself, and then drops if that is Postgres. */
module.exports = async function suite(isOwn) {
  const stores = JSON.parse(process.env.STORES);
  if (!isOwn) return runSuite(stores);
  const [store, name] = [stores[0], `run_${process.pid}`];
  const admin = await open(store, process.cwd());
  await admin.query?.(`create database ${name}`);
  await runSuite([{ ...store, url: new URL(name, store.url).href }]);
  await admin.query?.(`drop database ${name}`);
  await admin.close();
};
