import { once } from "node:events";
import { expect } from "chai";
import request from "supertest";
import { knock } from "../lib/extras/upgrade/kit.mjs";
import { runExample } from "../support/example.mjs";

async function chat() {
  const example = await runExample("chat/server");
  const { url } = example;
  const post = (path) => request(url).post(path).set("origin", url);
  return {
    ...example,
    post,
    async signIn(name) {
      const { headers } = await post("/login").type("form").send({ name }).expect(303);
      return headers["set-cookie"][0].split(";")[0];
    },
    enter: (room, headers) =>
      knock(`${url.replace("http", "ws")}/rooms/${room}`, { headers: { origin: url, ...headers } }),
  };
}

describe("the chat example", () => {
  it("has one login for its pages and its sockets", async () => {
    const { url, signIn, enter } = await chat();
    await request(url)
      .get("/")
      .expect(200, /Sign in/);
    await request(url).get("/chat/").expect(302);
    expect((await enter("red")).status).to.equal(401);

    const cookie = await signIn("ada");
    await request(url)
      .get("/chat/")
      .set({ cookie })
      .expect(200, /chat\.js/);
    const [ada, adaInBlue] = [await enter("red", { cookie }), await enter("blue", { cookie })];
    const erik = await enter("red", { cookie: await signIn("erik") });
    const heard = once(erik.ws, "message");
    await Promise.all([adaInBlue.say("elsewhere").then(() => ada.say("hello")), heard]);
    expect(JSON.parse((await heard)[0])).to.eql({ user: "ada", text: "hello" });
  });

  it("refuses another site's page, even with the cookie", async () => {
    const { signIn, enter, post } = await chat();
    const headers = { cookie: await signIn("ada"), origin: "https://other.test" };
    expect((await enter("red", headers)).status).to.equal(403);
    await post("/logout").set(headers).expect(403);
  });

  it("closes a session's sockets when it signs out", async () => {
    const { signIn, enter, post } = await chat();
    const cookie = await signIn("ada");
    const { closed } = await enter("red", { cookie });
    await post("/logout").set({ cookie }).expect(303);
    expect([await closed, (await enter("red", { cookie })).status]).to.eql([1008, 401]);
  });

  it("outlives an oversized message, and exits on SIGTERM with a socket open", async () => {
    const { signIn, enter, child, exited } = await chat();
    const cookie = await signIn("ada");
    const first = await enter("red", { cookie });
    first.ws.send("x".repeat(5000));
    await first.closed;
    const { closed } = await enter("red", { cookie });
    child.kill("SIGTERM");
    expect([await closed, await exited]).to.eql([1001, [0, null]]);
  });
});
