// A conversation with the tracker, whose words and order SEED chooses. Like most suites, it never asks what a guard refuses.
import { once } from "node:events";
import request from "supertest";
import { seeded } from "../../../../support/kit.mjs";
import setUp from "./rehearsal.cjs";
import { API_KEY } from "./shared.cjs";

const { below, pick } = seeded(Number(process.env.SEED));
const shuffle = (items) => Array.from({ length: items.length }, () => items.splice(below(items.length), 1)[0]);

const { app } = setUp();
const server = app.listen(0, "127.0.0.1");
await once(server, "listening");

async function signIn(account, client = request.agent(server)) {
  await client.post("/login").send(account).expect(303);
  const { body } = await client.get("/me").expect(200);
  return client.set("x-csrf-token", body.csrfToken);
}

const addProject = async (client, name) => (await client.post("/projects").send({ name }).expect(201)).headers.location;

const account = {
  email: `${pick(["ada", "grace.hopper", "alan1912", "edsger+work"])}@example.com`,
  password: pick(["correct horse", "Tr0ub4dor&3", "hunter2hunter2", "pässwörd-9"]),
};
const [firstName, secondName, thirdName] = shuffle([
  "Garden",
  "Q3 2031 budget",
  "Café <menu>",
  "release-20310704",
  "Attic",
]);

const root = await signIn({ email: "root@example.com", password: "open sesame" });
await addProject(root, firstName);

const member = request.agent(server);
await member.get("/welcome?from=newsletter").expect(200);
await member.post("/signup").send(account).expect(201);
await signIn(account, member);
const project = await addProject(member, secondName);
const task = { title: pick(["Buy seeds", "Fix bug 404", "Call at 10:30"]), hours: pick(["1", "2.5", "40"]) };
await member.post(`${project}/tasks`).send(task).expect(201);

const build = { commit: pick(["9fceb02d0ae598e9", "e83c5163316f89bf"]), passed: pick([true, false]) };
const deliverBuild = () => request(server).post("/hooks/builds").set("x-api-key", API_KEY).send(build).expect(202);

const errands = [
  () => member.get("/projects").expect(200),
  () => member.get(project).expect(200),
  () => member.patch(project).send({ name: thirdName }).expect(204),
  () => member.post(`${project}/tasks`).send({ title: "", hours: "1" }).expect(400),
  () => member.post(`${project}/invites`).send({ email: "friend@example.com" }).expect(202),
  () =>
    member
      .put("/me/theme")
      .send({ theme: pick(["dark", "light"]) })
      .expect(204),
  () => root.get("/admin/users").expect(200),
  deliverBuild,
  deliverBuild,
];
for (const errand of shuffle(errands)) await errand();

await member.delete(project).expect(204);
await member.post("/logout").expect(204);
server.close();
