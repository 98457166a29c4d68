import { Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { expect } from "chai";
import { fromConnect } from "ratpack-ts/connect";
import * as v from "valibot";
import { z } from "zod";
import { eventually, loggedApp, signal } from "../../../support/kit.mjs";
import { connect, listen, multipart, send, urlencoded } from "../../../support/wire.mjs";

const CLEAN = '{"name":"café €"}';
const wide = Buffer.from(`\ufeff${CLEAN}`, "utf16le");
const typed = (type, body, encoding = "identity") => ({
  headers: { "content-type": type, "content-encoding": encoding },
  body,
});
const json = (body, encoding = undefined) => typed("application/json", body, encoding);
const showField = async ([name, value]) => [name, value instanceof File ? [value.name, await value.text()] : value];

// An app with a bridged link reads bodies in a way that leaves them for other readers.
for (const [kind, first] of Object.entries({
  "a native app": () => {},
  "a bridged app": fromConnect((_req, _res, next) => next()),
})) {
  describe(`bodies in ${kind}`, () => {
    const portOf = (link, options = {}) => listen(loggedApp(options).post("/", first, link));
    const post = async (link, request, options = {}) => send(await portOf(link, options), "POST /", request);
    const echo = ({ req }) => req.json();
    const fields = async ({ req }) => Promise.all([...(await req.form())].map(showField));

    for (const [form, request] of Object.entries({
      "a UTF-8 mark": json(`\ufeff${CLEAN}`),
      "a UTF-16 mark and no charset": json(wide),
      "big-endian UTF-16 with no mark": typed(
        "application/json; charset=utf-16",
        Buffer.from(CLEAN, "utf16le").swap16(),
      ),
      "windows-1252": typed(
        'application/json; charset="Windows-1252"',
        Buffer.from(CLEAN.replace("€", "\x80"), "latin1"),
      ),
      "an upper-case +json type": typed("Application/Problem+JSON;", CLEAN),
      "no type": { body: CLEAN },
      gzip: json(gzipSync(CLEAN), "GZIP"),
      deflate: json(deflateSync(CLEAN), "deflate"),
      "bare deflate": json(deflateRawSync(CLEAN), "deflate"),
      "gzip inside br": json(brotliCompressSync(gzipSync(CLEAN)), "gzip, br"),
      chunks: { headers: { "transfer-encoding": "chunked" }, body: CLEAN },
    })) {
      it(`reads JSON with ${form}`, async () => expect((await post(echo, request)).text).to.equal(CLEAN));
    }

    for (const [fault, link, request, status, cause] of [
      ["broken JSON", echo, json("{"), 400, /not valid JSON/],
      ["no body", echo, {}, 400, /empty/],
      ["no chunks", echo, { headers: { "transfer-encoding": "chunked" } }, 400, /empty/],
      ["undeclared Latin-1", echo, json(Buffer.from('"é"', "latin1")), 400, /not valid utf-8.*charset/],
      ["gzip that is cut short", echo, json(gzipSync(CLEAN).subarray(0, 15), "gzip"), 400, /not valid gzip/],
      ["an unknown charset", echo, typed("text/plain; charset=klingon", "{}"), 415, /klingon/],
      ["an unknown encoding", echo, json("{}", "constructor"), 415, /constructor/],
      ["JSON for a form", fields, json("{}"), 415, /urlencoded or multipart/],
      ["a form with no boundary", fields, typed("multipart/form-data", "a"), 400, /multipart/],
      ["an empty multipart form", fields, { ...multipart(), body: "" }, 400, /multipart/],
      [
        "a form that is cut short",
        fields,
        { ...multipart(), body: multipart(['name="f"; filename="f"', "text"]).body.slice(0, -12) },
        400,
        /multipart/,
      ],
      ["a form part with no name", fields, multipart(['filename="f"', "text"]), 400, /no name/],
    ]) {
      it(`answers ${status} to ${fault}`, async () => {
        const answer = await post(link, request);
        expect([answer.status, cause.test(answer.text)], answer.text).to.eql([status, true]);
      });
    }

    it("reads forms in order, with files, charsets and unquoted names", async () => {
      const read = async (request) => JSON.parse((await post(fields, request)).text);
      expect(await read(urlencoded("?a=caf%C3%A9+%26&b=100%&a=é"))).to.eql([
        ["?a", "café &"],
        ["b", "100%"],
        ["a", "é"],
      ]);
      expect(await read(typed("application/x-www-form-urlencoded; charset=iso-8859-1", "a=caf%E9"))).to.eql([
        ["a", "café"],
      ]);
      const form = multipart(['name="f"; filename="é.txt"', "a\r\nb"], ["name=title", "café"]);
      expect(await read(form)).to.eql([
        ["f", ["é.txt", "a\r\nb"]],
        ["title", "café"],
      ]);
    });

    for (const [library, schema] of Object.entries({
      zod: z.object({ name: z.string().trim().min(2, "too short"), tags: z.array(z.string().max(1, "too long")) }),
      valibot: v.object({
        name: v.pipe(v.string(), v.trim(), v.minLength(2, "too short")),
        tags: v.array(v.pipe(v.string(), v.maxLength(1, "too long"))),
      }),
    })) {
      it(`gives the output of a ${library} schema, or lists its issues`, async () => {
        const good = await post(({ req }) => req.form(schema), urlencoded("name=+ab+&tags=x&tags=y&__proto__=1"));
        expect(good.text).to.equal('{"name":"ab","tags":["x","y"]}');
        const bad = await post(({ req }) => req.json(schema), { json: { name: "a", tags: ["x", "yz"] } });
        expect([bad.status, bad.text]).to.eql([
          400,
          "The request body is not valid:\nname: too short\ntags.1: too long",
        ]);
      });
    }

    it("can be read again, in any form", async () => {
      const all = async ({ req }) => [
        ...(await Promise.all([req.json(), req.text()])),
        (await req.bytes()).length,
        await text(req.stream()),
      ];
      expect(JSON.parse((await post(all, json("[ 1]"))).text)).to.eql([[1], "[ 1]", 4, "[ 1]"]);
    });

    it("streams the bytes as sent, with no limit, to that reader alone", async () => {
      const link = async ({ req }) => [await text(req.stream()), await req.text().catch((error) => error.message)];
      const [streamed, after] = JSON.parse((await post(link, json("not gzip", "gzip"), { bodyLimit: 1 })).text);
      expect([streamed, /already read/.test(after)]).to.eql(["not gzip", true]);
    });

    it("can still answer when a pipeline from the stream fails", async () => {
      const full = new Writable({ write: (_chunk, _encoding, done) => done(new Error("disk full")) });
      expect((await post(({ req }) => pipeline(req.stream(), full), json("{}"))).status).to.equal(500);
    });

    it("answers 413 at once to a declared, streamed or inflated excess, and keeps the connection", async () => {
      const port = await portOf(echo, { bodyLimit: 100 });
      await connect(port, "POST / HTTP/1.1", "Host: a", "Content-Length: 101", "", "").heard(" 413 ");
      expect((await send(port, "POST /", json(gzipSync(" ".repeat(5000)), "gzip"))).status).to.equal(413);
      const peer = connect(
        port,
        "POST / HTTP/1.1",
        "Host: a",
        "Transfer-Encoding: chunked",
        "",
        "65",
        "x".repeat(101),
        "",
      );
      await peer.heard(" 413 ");
      peer.socket.write(
        `30000\r\n${"x".repeat(0x30000)}\r\n0\r\n\r\nPOST / HTTP/1.1\r\nHost: a\r\nContent-Length: 3\r\n\r\n[7]`,
      );
      await peer.heard("[7]");
    });

    for (const [reader, read] of Object.entries({
      "text()": (req) => req.text(),
      "stream()": (req) => text(req.stream()),
    })) {
      it(`fails ${reader} and aborts the signal when the client leaves`, async () => {
        const [entered, failed] = [signal(), signal()];
        const port = await portOf(({ req }) => entered.fire(req.signal) ?? read(req).catch(failed.fire));
        const peer = connect(port, "POST / HTTP/1.1", "Host: a", "Content-Length: 9", "", "part");
        const left = await entered;
        peer.socket.destroy();
        expect((await failed).status).to.equal(400);
        await eventually(() => left.aborted);
      });
    }
  });
}
