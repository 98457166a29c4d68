// A shadow's plain answer is not put together as HTTP. Nothing else about it may show that.
import { expect } from "chai";
import { reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { expresses, quietExpress } from "../../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

const BODY = { name: "Zoë\r\n\r\n☃" };
const answer = () => BODY;

for (const [version, express] of expresses) {
  describe(`the end of a shadow's response, in ${version}`, () => {
    /** Gives what differed, and the copy's response and socket. */
    async function shadow(links, { line = "GET /", old = (_req, res) => res.json(BODY) } = {}) {
      const [seen, differences] = [{ events: [] }, []];
      const look = ({ req, raw }) => {
        Object.assign(seen, { raw, socket: req.raw.socket, signal: req.signal });
        for (const event of ["finish", "close"]) raw.on(event, () => seen.events.push(event));
      };
      const move = migration(loggedApp().get("/", look, ...links), {
        stages: { "*": "shadow" },
        onDifference: ({ mismatches }) => differences.push(...mismatches.map(({ at }) => at)),
      });
      await send(await listen(quietExpress(express).use(toExpress(move.link)).get("/", old)), line);
      await eventually(() => move.report()[0].compared === 1 && seen.socket.closed);
      return { ...seen, differences };
    }

    it("passes its socket by, and is over as any other is", async () => {
      const { differences, socket, raw, events, signal } = await shadow([answer]);
      expect([differences, socket.bytesWritten, events]).to.eql([[], 0, ["finish", "close"]]);
      expect([raw.headersSent, raw.writableEnded, signal.aborted]).to.eql([true, true, false]);
    });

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

    it("is left to Node for HEAD", async () => {
      const { differences, socket } = await shadow([answer], { line: "HEAD /" });
      expect([differences, socket.bytesWritten > 0]).to.eql([[], true]);
    });
  });
}
