// A shadow's response is written as a live one would be, through all the code that has a say in that.
import { createServer, ServerResponse } from "node:http";
import { expect } from "chai";
import { pass, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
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
          const [method, wasOwn] = [owner[name], Object.hasOwn(owner, name)];
          afterTest(() => (wasOwn ? Reflect.set(owner, name, method) : Reflect.deleteProperty(owner, name)));
          owner[name] = function (...args) {
            if (this.locals?.isPublic) this.setHeader("cache-control", "public");
            return method.apply(this, args);
          };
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
        res.end = (text) => end.call(res, text.replace("name", "same"));
        next();
      });
      expect((await shadow([swap, answer])).differences).to.have.members(["$.name", "$.same"]);
    });

    it("fails at a reason phrase that Node refuses", async () => {
      const spoil = ({ raw }) => void Object.assign(raw, { statusMessage: "a\nb" });
      expect((await shadow([spoil, answer])).differences).to.not.eql([]);
    });
  });
}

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
