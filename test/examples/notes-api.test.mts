import { expect } from "chai";
import { TestApp } from "ratpack-ts/testing";
import request from "supertest";
import { createApp } from "../../examples/notes-api/app.mjs";
import { runExample } from "../support/example.mjs";

describe("the notes example", () => {
  let guest: TestApp;
  let ann: TestApp;

  async function signIn(user) {
    const { headers } = await guest.post("/sign-in", new URLSearchParams({ user }));
    return guest.withHeaders({ cookie: headers.get("set-cookie").split(";")[0] });
  }

  beforeEach(async () => {
    guest = new TestApp(createApp("a secret"));
    ann = await signIn("ann");
  });

  it("refuses a client that has no signed cookie", async () => {
    for (const client of [guest, guest.withHeaders({ cookie: "user=ann" })]) {
      const response = await client.get("/notes");
      expect([response.status, await response.json()]).to.eql([401, { error: "Sign in first" }]);
    }
  });

  it("adds, replaces, reads and deletes a note", async () => {
    const added = await ann.post("/notes", { title: "Milk" });
    expect([added.status, added.headers.get("location")]).to.eql([201, "/notes/1"]);
    await ann.put("/notes/1", { title: "Tea" });
    expect(await (await ann.get("/notes/1")).json()).to.eql({ id: 1, owner: "ann", title: "Tea", tags: [] });
    expect((await ann.delete("/notes/1")).status).to.equal(204);
    expect((await ann.get("/notes/1")).status).to.equal(404);
  });

  it("keeps each user's notes from the others", async () => {
    await ann.post("/notes", { title: "Milk" });
    const bob = await signIn("bob");
    const tries = [await bob.get("/notes/1"), await bob.put("/notes/1", { title: "x" }), await bob.delete("/notes/1")];
    expect(tries.map(({ status }) => status)).to.eql([404, 404, 404]);
    expect(await (await bob.get("/notes")).json()).to.eql([]);
  });

  it("filters by the query", async () => {
    for (const tag of ["work", "home", "home"]) await ann.post("/notes", { title: "Call", tags: [tag] });
    const found = await (await ann.get("/notes?tag=home&limit=1")).json();
    expect(found.map(({ id }) => id)).to.eql([2]);
  });

  it("names the param, query name or field that is wrong", async () => {
    const refusals = { id: ann.get("/notes/one"), limit: ann.get("/notes?limit=0"), title: ann.post("/notes", {}) };
    for (const [name, refusal] of Object.entries(refusals)) {
      const response = await refusal;
      expect(response.status).to.equal(400);
      expect((await response.json()).error).to.include(`${name}:`);
    }
  });

  it("shows a title on the page as text", async () => {
    await ann.post("/notes", { title: "<b>Milk</b>" });
    expect(await (await ann.get("/")).text()).to.include("&lt;b&gt;Milk&lt;/b&gt;");
  });

  it("sends the guide as a download", async () => {
    const response = await guest.get("/guide");
    expect(response.headers.get("content-disposition")).to.equal('attachment; filename="Notes guide.md"');
    expect(await response.text()).to.match(/^# Notes/);
  });

  it("tells a user of their own changes only", async () => {
    const changes = (await ann.get("/notes/changes")).body.pipeThrough(new TextDecoderStream()).getReader();
    await (await signIn("bob")).post("/notes", { title: "Secret" });
    await ann.post("/notes", { title: "Milk" });
    expect((await changes.read()).value).to.match(/^event: saved\ndata: {"title":"Milk"/);
    await changes.cancel();
  });

  it("signs in and out when it is served", async () => {
    const browser = request.agent((await runExample("notes-api/server")).url);
    await browser.post("/sign-in").send("user=Zo%C3%AB").expect(303);
    await browser.get("/").expect(200, /Notes of Zoë/);
    await browser.post("/sign-out").expect(303);
    await browser.get("/").expect(200, /Sign in/);
  });
});
