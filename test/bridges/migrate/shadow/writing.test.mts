// A shadow's response is written as a live one would be, through all the code that has a say in that.
import { createServer, ServerResponse } from "node:http";
import { expect } from "chai";
import { pass, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import responseTime from "response-time";
import { expresses, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { afterTest } from "../../../support/hooks.mjs";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { listen, portOf, send } from "../../../support/wire.mjs";

const BODY = { name: "Zoë\r\n\r\n☃" };
const answer = () => BODY;

for (const [version, express] of expresses) {
  describe(`the end of a shadow's response, in ${version}`, () => {
    /** Gives what differed, and the copy's request, response and socket. */
    async function shadow(links, { old = (_req, res) => res.json(BODY), host = quietExpress(express) } = {}) {
      const [seen, differences] = [{}, []];
      const look = ({ req, raw }) => void Object.assign(seen, { req, raw, socket: req.raw.socket });
      const move = migration(loggedApp().get("/", look, ...links), {
        stages: { "*": "shadow" },
        onDifference: ({ mismatches }) => differences.push(...mismatches.map(({ at }) => at)),
      });
      await send(await listen(host.use(toExpress(move.link)).get("/", old)), "GET /");
      await eventually(() => move.report()[0].compared === 1 && seen.socket.closed);
      return { ...seen, differences };
    }

    it("is over as any other is", async () => {
      const { differences, raw, req } = await shadow([answer]);
      expect(differences).to.eql([]);
      expect([raw.headersSent, raw.writableEnded, raw.closed, req.signal.aborted]).to.eql([true, true, true, false]);
    });

    for (const event of ["prefinish", "finish", "close"]) {
      it(`emits ${event}`, async () => {
        const phrases = [];
        await shadow([({ raw }) => void raw.on(event, () => phrases.push(raw.statusMessage)), answer]);
        expect(phrases).to.eql(["OK"]);
      });
    }

    for (const [name, status] of [
      ["writeHead", 200],
      ["writeHead", 201],
      ["end", 200],
    ]) {
      for (const where of ["app.response", "Node's prototype"]) {
        it(`runs a ${name} that was replaced on ${where}, for a ${status}`, async () => {
          const host = quietExpress(express);
          const owner = where === "app.response" ? host.response : ServerResponse.prototype;
          replaceWriter(owner, name, (res) => void (res.locals?.isPublic && res.setHeader("cache-control", "public")));
          const links = [() => pass({ isPublic: true }), () => reply(BODY, { status })];
          const old = (_req, res) => res.status(status).json(BODY);
          expect((await shadow(links, { old, host })).differences).to.eql(["header cache-control"]);
        });
      }
    }

    it("keeps the whole of a text that looks like a head", async () => {
      const text = "HTTP/1.1 100 Continue\r\n\r\nrest";
      const old = (_req, res) => res.type("text").send(text);
      expect((await shadow([() => text], { old })).differences).to.eql([]);
      expect((await shadow([() => "rest"], { old })).differences).to.eql(["body"]);
    });

    it("shows another body or header", async () => {
      const { differences } = await shadow([() => reply({ name: "Zoe" }, { headers: { "x-new": "1" } })]);
      expect(differences).to.eql(["header x-new", "$.name"]);
    });

    it("runs the middleware that waits for the head", async () => {
      const late = fromExpress((_req, res, next) => {
        const { writeHead } = res;
        res.writeHead = (...args) => writeHead.apply(res.setHeader("x-late", "1"), args);
        next();
      });
      expect((await shadow([late, answer])).differences).to.eql(["header x-late"]);
    });

    it("runs the middleware that has replaced end", async () => {
      const swap = fromExpress((_req, res, next) => {
        const { end } = res;
        res.end = (text) => end.call(res, `${text}`.replace("name", "same"));
        next();
      });
      expect((await shadow([swap, answer])).differences).to.have.members(["$.name", "$.same"]);
    });

    it("fails at a reason phrase that Node refuses", async () => {
      const spoil = ({ raw }) => void Object.assign(raw, { statusMessage: "a\nb" });
      expect((await shadow([spoil, answer])).differences).to.eql(["error"]);
    });
  });
}

/** Replaces `writeHead` or `end` on a prototype until the test is over. `before` is called first, on the response. */
function replaceWriter(prototype, name, before) {
  const [method, wasOwn] = [prototype[name], Object.hasOwn(prototype, name)];
  afterTest(() => (wasOwn ? Reflect.set(prototype, name, method) : Reflect.deleteProperty(prototype, name)));
  prototype[name] = function (...args) {
    before(this);
    return method.apply(this, args);
  };
}

const stamp = (res) => void (res.headersSent || res.setHeader("x-stamp", "1"));

describe("a writer that was replaced on a prototype", () => {
  /** `build` puts the link into a host. Gives the real answer, and what differed. */
  async function shadowIn(build, limits = {}) {
    const differences = [];
    const onDifference = ({ mismatches }) => differences.push(...mismatches.map(({ at }) => at));
    const move = migration(loggedApp().get("/", answer), { stages: { "*": "shadow" }, limits, onDifference });
    const real = await send(await listen(build(move.link)), "GET /");
    const row = () => move.report()[0];
    await eventually(() => row().compared + Object.keys(row().skipped).length === 1);
    return { real, differences, skipped: row().skipped };
  }

  const old = (_req, res) => res.json(BODY);

  for (const [version, express] of expresses) {
    for (const name of ["writeHead", "end"]) {
      const hostWith =
        (before, ...handlers) =>
        (link) => {
          const host = quietExpress(express);
          replaceWriter(host.response, name, before);
          return host.use(handlers.slice(0, -1).concat(toExpress(link))).get("/", handlers.at(-1));
        };

      it(`makes no difference if ${name} adds a header to both sides, in ${version}`, async () => {
        const { real, differences, skipped } = await shadowIn(hostWith(stamp, old));
        expect([real.headers["x-stamp"], differences, skipped]).to.eql(["1", [], {}]);
      });

      it(`leaves out what earlier middleware adds as ${name} is called, in ${version}`, async () => {
        const { real, differences } = await shadowIn(hostWith(stamp, responseTime(), old));
        expect(real.headers).to.include.keys("x-stamp", "x-response-time");
        expect(differences).to.eql([]);
      });

      it(`leaves out what an earlier res.json adds, behind ${name}, in ${version}`, async () => {
        const wrapJson = (_req, res, next) => {
          const { json } = res;
          res.json = (body) => json.call(res.set("x-wrapped", "1"), body);
          next();
        };
        const { real, differences } = await shadowIn(hostWith(stamp, wrapJson, old));
        expect([real.headers["x-wrapped"], differences]).to.eql(["1", []]);
      });

      it(`shows a header that ${name} adds to the old side alone, in ${version}`, async () => {
        const stampIfAsked = (res) => res.locals.wantsStamp && stamp(res);
        const asking = (req, res) => old(req, Object.assign(res, { locals: { wantsStamp: true } }));
        expect((await shadowIn(hostWith(stampIfAsked, asking))).differences).to.eql(["header x-stamp"]);
      });

      it(`still skips a large body, behind ${name}, in ${version}`, async () => {
        const { differences, skipped } = await shadowIn(hostWith(stamp, old), { bodyBytes: 4 });
        expect([differences, skipped]).to.eql([[], { "large body": 1 }]);
      });

      it(`still runs for the real response if a sub-app replaced ${name}, in ${version}`, async () => {
        const sub = quietExpress(express).get("/", old);
        replaceWriter(sub.response, name, stamp);
        const { real, differences } = await shadowIn((link) => quietExpress(express).use(toExpress(link), sub));
        expect([real.headers["x-stamp"], differences]).to.eql(["1", ["header x-stamp"]]);
      });
    }

    it(`shows a header that end can add only to the new side, which does not stream, in ${version}`, async () => {
      const streaming = (_req, res) => res.type("json").write(JSON.stringify(BODY), () => res.end());
      const { real, differences } = await shadowIn((link) => {
        const host = quietExpress(express).use(toExpress(link)).get("/", streaming);
        replaceWriter(host.response, "end", stamp);
        return host;
      });
      expect([real.headers["x-stamp"], differences]).to.eql([undefined, ["header x-stamp"]]);
    });
  }

  const hosts = {
    Koa: (link) =>
      quietKoa()
        .use(toKoa(link))
        .use((ctx) => Object.assign(ctx, { body: BODY })),
    ratpack: (link) => loggedApp().use(link).get("/", answer),
  };
  for (const [host, build] of Object.entries(hosts)) {
    it(`makes no difference on Node's prototype, in ${host}`, async () => {
      replaceWriter(ServerResponse.prototype, "writeHead", stamp);
      const { real, differences, skipped } = await shadowIn(build);
      expect([real.headers["x-stamp"], differences, skipped]).to.eql(["1", [], {}]);
    });
  }
});

describe("a shadow in a Koa host whose server has its own class of response", () => {
  it("gets Node's class, since the constructor of that one does not run", async () => {
    class Stamped extends ServerResponse {
      #stamp = "1";
      writeHead(...args) {
        return ServerResponse.prototype.writeHead.apply(this.setHeader("x-stamp", this.#stamp), args);
      }
    }
    const move = migration(loggedApp().get("/", answer), { stages: { "*": "shadow" } });
    const host = quietKoa()
      .use(toKoa(move.link))
      .use((ctx) => Object.assign(ctx, { body: BODY }));
    await send(await portOf(createServer({ ServerResponse: Stamped }, host.callback())), "GET /");
    await eventually(() => move.report()[0].compared === 1);
    expect(move.report()[0].differences).to.equal(0);
  });
});
