import { expect } from "chai";
import cookieParser from "cookie-parser";
import { App, HttpError, reply } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { expresses, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { fail, loggedApp, through } from "../../../support/kit.mjs";
import { places } from "../../../support/places.mjs";
import { transports } from "../../../support/transports.mjs";
import { listen, send } from "../../../support/wire.mjs";

/** The header with which a browser would send back the cookies of an answer. */
const returned = ({ headers }) => ({ cookie: headers["set-cookie"].map((line) => line.split(";")[0]).join("; ") });

const linesOf = async (use) => (await through(({ cookies }) => use(cookies) ?? null)).headers["set-cookie"];

describe("cookies", () => {
  for (const [name, place] of places) {
    it(`are read, and go out beside others and with errors, ${name}`, async () => {
      const call = await place(
        loggedApp()
          .use(({ cookies }) => {
            for (const value of [cookies.get("name"), "other", cookies.get("name")]) cookies.set("echo", value);
          })
          .get("/", () => reply("ok", { headers: { "set-cookie": "own=1" } }))
          .get("/refused", () => new HttpError(409))
          .get("/failed", () => fail()),
      );
      const headers = { cookie: "bad=%zz; name=Zo%C3%AB%3B%0D%0A; name=second" };
      const echoes = ["other", "Zo%C3%AB%3B%0D%0A"].map((value) => `echo=${value}; Path=/; HttpOnly; SameSite=Lax`);
      for (const [path, status, own] of [
        ["/", 200, ["own=1"]],
        ["/refused", 409, []],
        ["/failed", 500, []],
        ["/none", 404, []],
      ]) {
        const answer = await call(`GET ${path}`, { headers });
        expect([answer.status, answer.headers["set-cookie"]], path).to.eql([status, [...echoes, ...own]]);
      }
    });
  }

  const attributes = [
    ["a", { path: undefined, httpOnly: undefined, sameSite: undefined }, "Path=/; HttpOnly; SameSite=Lax"],
    ["a", { path: "/x", domain: "app.test", httpOnly: false, sameSite: false }, "Domain=app.test; Path=/x"],
    ["a", { sameSite: "none" }, "Path=/; HttpOnly; Secure; SameSite=None"],
    ["__Host-a", { sameSite: true }, "Path=/; HttpOnly; Secure; SameSite=Strict"],
    ["a", { partitioned: true, priority: "low" }, "Path=/; HttpOnly; Secure; Partitioned; Priority=Low; SameSite=Lax"],
  ];
  for (const [name, options, expected] of attributes) {
    it(`are set with ${expected}`, async () => {
      expect(await linesOf((cookies) => cookies.set(name, 1, options))).to.eql([`${name}=1; ${expected}`]);
    });
  }

  const secureOf = async (call, headers = {}) =>
    (await call("GET /", { headers })).headers["set-cookie"].map((line) => line.includes("; Secure"));
  const setThree = ({ cookies }) => {
    cookies.set("a", "1");
    cookies.delete("b");
    cookies.set("c", "1", { secure: false });
    return null;
  };

  for (const [name, transport] of Object.entries(transports)) {
    const isHttps = name.includes("TLS");
    it(`are ${isHttps ? "Secure unless told otherwise" : "not Secure"} over ${name}`, async () => {
      expect(await secureOf(await transport(loggedApp().get("/", setThree)))).to.eql([isHttps, isHttps, false]);
    });
  }

  for (const [name, host] of Object.entries({
    served: (trustProxy) => loggedApp({ trustProxy }).use(setThree),
    "in Express": (trust) => quietExpress().set("trust proxy", trust).use(toExpress(setThree)),
    "in Koa": (proxy) => Object.assign(quietKoa(), { proxy }).use(toKoa(setThree)),
  })) {
    it(`are Secure behind an HTTPS proxy only if it is trusted, ${name}`, async () => {
      for (const isTrusted of [true, false]) {
        const port = await listen(host(isTrusted));
        const call = (line, request) => send(port, line, request);
        expect(await secureOf(call, { "x-forwarded-proto": "https" })).to.eql([isTrusted, isTrusted, false]);
      }
    });
  }

  it("throw if browsers would drop them", async () => {
    const lines = await linesOf((cookies) => {
      for (const [name, value, options, why] of [
        ["__Host-a", "1", { path: "/x" }, 'the path "/"'],
        ["__Host-a", "1", { domain: "app.test" }, "no domain"],
        ["__Secure-a", "1", { secure: false }, "must be secure"],
        ["a", "1", { sameSite: "none", secure: false }, "must be secure"],
        ["a", "x".repeat(4096), {}, "4096 bytes"],
      ]) {
        expect(() => cookies.set(name, value, options)).to.throw(TypeError, why);
      }
      cookies.set("a", "x".repeat(4095));
    });
    expect(lines).to.have.length(1);
  });

  it("take maxAge in milliseconds, and are deleted with the options that set them", async () => {
    const options = { maxAge: 60_999, path: "/x" };
    const [set, deleted] = await linesOf((cookies) => {
      cookies.set("a", "\ud83d", options);
      cookies.delete("b", { ...options, signed: true });
    });
    expect(set).to.match(/^a=%EF%BF%BD; Max-Age=60; Path=\/x; Expires=/);
    expect(deleted).to.equal("b=; Path=/x; Expires=Thu, 01 Jan 1970 00:00:00 GMT; HttpOnly; SameSite=Lax");
  });

  it("refuse what cannot be sent, and signing without secrets", async () => {
    const { status, headers } = await through(({ cookies }) => {
      expect(() => cookies.set("a; Secure", "1")).to.throw("name is invalid");
      expect(() => cookies.set("a", "1", { path: "/; Domain=other.test" })).to.throw("path is invalid");
      expect(() => cookies.set("a", "1", { maxAge: "1d" })).to.throw("milliseconds");
      expect(() => cookies.set("a", undefined)).to.throw("cookies.delete");
      expect(() => cookies.set("a", "1", { signed: true })).to.throw("secrets");
      expect(() => cookies.get("a", { signed: true })).to.throw("secrets");
      return null;
    });
    expect([status, headers["set-cookie"]]).to.eql([204, undefined]);
  });

  it("use the secrets of the innermost app, and give nothing that they did not sign", async () => {
    const read = ({ cookies }) => [cookies.get("user", { signed: true }), cookies.get("constructor")];
    const port = await listen(
      new App({ secrets: ["outer"] })
        .use(({ cookies }) => cookies.set("user", "7", { signed: true }))
        .use("/own", new App({ secrets: ["inner"] }).get("/", read))
        .use("/inherited", new App().get("/", read)),
    );
    const { cookie } = returned(await send(port, "GET /"));
    const user = async (path, cookie) => (await send(port, `GET ${path}`, { headers: { cookie } })).text;
    expect(await user("/inherited", cookie)).to.equal('["7",null]');
    expect(await user("/own", cookie)).to.equal("[null,null]");
    for (const bad of [cookie.replace("7.", "8."), "user=7", "user=s:", "user=s:7.é", 'user=j:"7"']) {
      expect(await user("/inherited", bad), bad).to.equal("[null,null]");
    }
  });

  for (const [name, express] of expresses) {
    for (const signed of [true, false]) {
      it(`pass both ways with ${name} and cookie-parser, ${signed ? "signed" : "unsigned"}`, async () => {
        const values = { text: "Zoë; a.b", object: { id: 7 }, likeJson: 'j:{"admin":true}', likeSigned: "s:1.x" };
        const old = await listen(
          quietExpress(express)
            .use(cookieParser(["old", "new"]))
            .get("/get", (req, res) => res.json(signed ? req.signedCookies : req.cookies))
            .get("/set", (_req, res) => {
              res.cookie("text", values.text, { signed }).cookie("object", values.object, { signed }).end();
            }),
        );
        const moved = await listen(
          new App({ secrets: ["new", "old"] })
            .get("/get", ({ cookies }) =>
              Object.keys(values).map((key) => cookies.get(key, { signed, json: key === "object" })),
            )
            .get("/set", ({ cookies }) => {
              for (const [key, value] of Object.entries(values)) cookies.set(key, value, { signed });
              return null;
            }),
        );
        const carried = async (from, to) =>
          JSON.parse((await send(to, "GET /get", { headers: returned(await send(from, "GET /set")) })).text);
        expect(await carried(moved, old)).to.eql(values);
        expect(await carried(moved, moved)).to.eql(Object.values(values));
        expect(await carried(old, moved)).to.eql([values.text, values.object, null, null]);
      });
    }
  }

  it("give an object only when asked for one, and never for text", async () => {
    const link = ({ cookies }) => [cookies.get("a"), ...["b", "c"].map((key) => cookies.get(key, { json: true }))];
    const { text } = await through(link).set("cookie", "a=j:[1]; b=[1]; c=j:[");
    expect(text).to.equal('["j:[1]",null,null]');
  });
});
