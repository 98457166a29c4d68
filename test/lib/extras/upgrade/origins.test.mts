import { expect } from "chai";
import { upgrade } from "ratpack-ts/upgrade";
import { loggedApp } from "../../../support/kit.mjs";
import { HOST } from "../../../support/wire.mjs";
import { accept, echo, places, routed } from "./kit.mjs";

const [cookie, origin] = ["sid=1", "https://other.test"];
const allowing = (origins) => upgrade(({ req }, socket, head) => accept(req.raw, socket, head), { origins });

for (const [name, place] of Object.entries(places)) {
  describe(`upgrade(), ${name}`, () => {
    it("refuses another origin's page only if it sends credentials", async () => {
      const { knock, port, isSecure } = await routed(place(loggedApp().get("/", echo)));
      const scheme = isSecure ? "https" : "http";
      for (const [status, headers] of [
        [403, { cookie, origin }],
        [403, { cookie, origin: "null" }],
        [403, { cookie, origin: `${scheme}://${HOST}:${port + 1}` }],
        [403, { cookie, origin: "https://app.test.other.test", host: "app.test" }],
        [403, { authorization: "Basic YTpi", origin }],
        [101, { authorization: "Bearer a", origin }],
        [101, { origin }],
        [101, { cookie }],
        [101, { cookie, origin: `${scheme}://${HOST}:${port}` }],
        [101, { cookie, origin: "https://app.test", host: "APP.test:443" }],
        [101, { cookie, origin: "https://app.test", "x-forwarded-host": "app.test" }],
      ]) {
        expect((await knock("/", headers)).status, JSON.stringify(headers)).to.equal(status);
      }
    });

    it("lets in the origins of a list or a function, but not those of a promise", async () => {
      const app = loggedApp()
        .get("/list", allowing([origin]))
        .get(
          "/function",
          allowing((given) => given === origin),
        )
        .get(
          "/promise",
          allowing(async () => false),
        );
      const { knock } = await routed(place(app));
      const statusOf = async (path, origin) => (await knock(path, { cookie, origin })).status;
      for (const path of ["/list", "/function"])
        expect([await statusOf(path, origin), await statusOf(path, `${origin}:8443`)]).to.eql([101, 403]);
      expect(await statusOf("/promise", origin)).to.equal(403);
    });

    it("opens no socket after a guard that returned a 2xx", async () => {
      const { knock } = await routed(place(loggedApp().get("/", () => ({ error: "no" }), echo)));
      expect((await knock()).status).to.equal(500);
    });
  });
}

describe("upgrade()", () => {
  it("throws at origins that could never match", () => {
    for (const origins of [
      origin,
      "*",
      ["*"],
      ["other.test"],
      [`${origin}/`],
      ["https://*.test"],
      ["https://A.test"],
      [/a/],
    ])
      expect(() => allowing(origins)).to.throw(TypeError, "origins must be");
  });
});
