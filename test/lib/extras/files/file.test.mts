import { execFileSync } from "node:child_process";
import { once } from "node:events";
import {
  existsSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import contentDisposition from "content-disposition";
import { around, file, HttpError, halt, recover, reply } from "ratpack-ts";
import { fromExpress } from "ratpack-ts/express";
import { quietExpress } from "../../../support/frameworks.mjs";
import { eventually, fail, folderOf, loggedApp, signal, through } from "../../../support/kit.mjs";
import { hosts, places } from "../../../support/places.mjs";
import { begin, listen, send } from "../../../support/wire.mjs";

const outer = realpathSync(
  folderOf({
    "public/site.css": "0123456789",
    "public/empty.txt": "",
    "public/plain": "no extension",
    "public/big.bin": Buffer.alloc(2 ** 24),
    "public/deep/100%.json": "{ }",
    "public/.env": "secret",
    "public/.git/config": "secret",
    "public-not/key": "secret",
  }),
);
const root = join(outer, "public");
symlinkSync("site.css", join(root, "alias.css"));
symlinkSync("../public-not/key", join(root, "out"));
symlinkSync("../public-not", join(root, "way-out"));
symlinkSync("loop", join(root, "loop"));
symlinkSync("public", join(outer, "current"));
execFileSync("mkfifo", [join(root, "pipe")]);

const files = (options = {}) => loggedApp(options).all("/{*path}", ({ params }) => file(params.path, { root }));

function openFiles() {
  return readdirSync("/proc/self/fd").filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`).startsWith(outer);
    } catch {
      return false;
    }
  }).length;
}

describe("file", () => {
  const canCount = existsSync("/proc/self/fd");
  // The collector closes a file that was forgotten, and so would hide the leak but for its warning.
  const collected = [];
  const noteWarning = ({ message }) => /garbage collection/.test(message) && collected.push(message);
  before(() => process.on("warning", noteWarning));
  after(() => process.off("warning", noteWarning));
  afterEach(async () => {
    if (canCount) await eventually(() => openFiles() === 0);
    expect(collected.splice(0)).to.eql([]);
  });

  for (const [name, place] of places) {
    describe(name, () => {
      it("is sent whole to a client that has a part of a newer version", async () => {
        const call = await place(files());
        const headers = { range: "bytes=1-2", "if-range": new Date(Date.now() + 60_000).toUTCString() };
        expect(await call("GET /site.css", { headers })).to.include({ status: 200, text: "0123456789" });
      });

      it("answers as Express's sendFile does", async () => {
        const old = await listen(quietExpress().use((req, res) => res.sendFile(decodeURI(req.path), { root })));
        const call = await place(files({ etag: true }));
        const { etag, "last-modified": date } = (await send(old, "GET /site.css")).headers;
        const past = new Date(0).toUTCString();
        const ranges = ["2-4", "-3", "7-", "0-99", "10-", "0-1,5-6", "0-2,2-5", "0-1,50-60", "x"];
        const conditions = [
          {},
          ...ranges.map((range) => ({ range: `bytes=${range}` })),
          { range: "lines=1-2" },
          ...[etag, '"old"', date, past, "?"].map((version) => ({ range: "bytes=1-2", "if-range": version })),
          ...[etag, "*", `"a", ${etag}`, '"old"'].flatMap((tag) => [{ "if-match": tag }, { "if-none-match": tag }]),
          ...[date, past, "?"].flatMap((time) => [{ "if-modified-since": time }, { "if-unmodified-since": time }]),
          { "if-match": etag, "if-unmodified-since": past },
          { "if-none-match": etag, range: "bytes=50-" },
        ];
        const requests = [
          ...conditions.flatMap((headers) => ["GET", "HEAD"].map((method) => [`${method} /site.css`, headers])),
          ...["empty.txt", "plain", "alias.css", "deep/100%25.json"].map((path) => [`GET /${path}`, {}]),
          ["HEAD /empty.txt", {}],
          ["GET /empty.txt", { range: "bytes=0-" }],
        ];
        const names = ["accept-ranges", "cache-control", "content-length", "content-type", "etag", "last-modified"];
        const view = ({ status, headers, text }) => [
          status,
          headers["content-range"],
          status < 400 && [text, ...names.map((header) => headers[header])],
        ];
        for (const [line, headers] of requests) {
          const expected = view(await send(old, line, { headers }));
          expect(view(await call(line, { headers })), `${line} ${JSON.stringify(headers)}`).to.eql(expected);
        }
      });

      it("sends all of a file that is shorter than the end that was asked for", async () => {
        const call = await place(files());
        const { status, headers, text } = await call("GET /site.css", { headers: { range: "bytes=-65536" } });
        expect([status, headers["content-range"], text]).to.eql([206, "bytes 0-9/10", "0123456789"]);
      });

      it("gives recover the same 404 for all that may not be sent", async () => {
        const call = await place(
          loggedApp().get(
            "/",
            ({ req }) => file(req.query.get("name"), { root }),
            recover((error) => [error instanceof HttpError, error.status, error.message]),
          ),
        );
        const outside = ["../public-not/key", "deep/../../public-not/key", join(outer, "public-not/key")];
        const links = ["out", "way-out/key", "loop"];
        const others = [".env", ".git/config", "", "/", "deep", "none", "pipe", "site.css/", "site.css/x", "a\0"];
        const queries = [...outside, ...links, ...others, "x".repeat(5000)].map((name) => ({ name }));
        for (const query of [...queries, {}]) {
          const { text } = await call(`GET /?${new URLSearchParams(query)}`);
          expect(text, query.name).to.equal('[true,404,"Not Found"]');
        }
      });

      it("yields to a link's own status and headers, and serves many requests from one value", async () => {
        const sheet = file("site.css", { root, download: true, maxAge: 60_999 });
        const own = { "content-type": "text/x-own", etag: '"own"', "content-disposition": "inline" };
        const mine = reply(sheet, { headers: own });
        const call = await place(
          loggedApp()
            .get("/", () => halt(sheet), fail)
            .get("/own", () => mine)
            .get("/missing", () => reply(sheet, { status: 404 }))
            .get("/private", ({ resHeaders }) => resHeaders.set("cache-control", "no-store"))
            .get("/private", () => sheet),
        );
        const headers = { range: "bytes=1-2" };
        const [part, whole, owned] = await Promise.all([call("GET /", { headers }), call("GET /"), call("GET /own")]);
        expect([part.text, whole.text, owned.text]).to.eql(["12", "0123456789", "0123456789"]);
        expect(whole.headers["cache-control"]).to.equal("public, max-age=60");
        expect(whole.headers["content-disposition"]).to.equal('attachment; filename="site.css"');
        expect(owned.headers).to.include(own);
        expect((await call("GET /own", { headers: { "if-none-match": '"own"' } })).status).to.equal(304);
        expect((await call("GET /own", { headers })).text).to.equal("12");
        const missing = await call("GET /missing", { headers: { ...headers, "if-none-match": "*" } });
        expect(missing).to.include({ status: 404, text: "0123456789" });
        expect((await call("GET /private")).headers["cache-control"]).to.equal("no-store");
      });

      it("keeps a client's text inside the name of a download", async () => {
        const names = ["отчёт.css", "café.css", 'a"; filename="b.exe', "a\r\nx-forged: 1", "%41.css", "\ud83d.css"];
        const call = await place(
          loggedApp().get("/:at", ({ params }) => file("site.css", { root, download: `../${names[params.at]}` })),
        );
        for (const [at, name] of names.entries()) {
          const { headers } = await call(`GET /${at}`);
          expect(headers["content-disposition"]).to.match(/^attachment; [ -~]+$/);
          const { parameters } = contentDisposition.parse(headers["content-disposition"]);
          expect(parameters.filename).to.equal(name.toWellFormed());
        }
      });
    });
  }

  for (const [name, host] of hosts) {
    it(`closes the file when the client leaves halfway, ${name}`, async () => {
      const request = begin(await listen(host(files())), "GET /big.bin");
      await once(request.end(), "response");
      if (canCount) expect(openFiles()).to.equal(1);
      request.destroy();
    });
  }

  it("closes a file that is replaced, or whose request fails", async () => {
    const big = () => file("big.bin", { root });
    expect((await through(big, ({ res }) => res && "other")).text).to.equal("other");
    for (const later of [({ res }) => res && fail(), () => "stopped"]) await through(big, later).expect(500);
  });

  it("closes a file that is opened after the client has left", async () => {
    const [arrived, opened] = [signal(), signal()];
    const late = async ({ req }) => {
      arrived.fire();
      await once(req.signal, "abort");
      return file("big.bin", { root });
    };
    const request = begin(await listen(loggedApp().get("/", late, ({ res }) => opened.fire(res))), "GET /").end();
    await arrived;
    request.destroy();
    await opened;
  });

  it("can be returned by around and recover", async () => {
    const sheet = () => file("site.css", { root });
    expect((await through(around(sheet))).text).to.equal("0123456789");
    expect((await through(() => fail(), recover(sheet))).text).to.equal("0123456789");
  });

  it("answers a POST with the whole file", async () => {
    const headers = { range: "bytes=1-2", "if-match": '"old"' };
    expect(await send(await listen(files()), "POST /site.css", { headers })).to.include({ text: "0123456789" });
  });

  it("takes a root that is a symlink or a URL, and a URL without a root", async () => {
    const text = async (...args) => (await through(() => reply(file(...args), { headers: plain }))).text;
    const plain = { "content-type": "text/plain" };
    expect(await text("/deep/../site.css", { root: join(outer, "current") })).to.equal("0123456789");
    expect(await text(["site.css"], { root: pathToFileURL(root) })).to.equal("0123456789");
    expect(await text(new URL("../site.css", pathToFileURL(join(root, "deep/a"))))).to.equal("0123456789");
    expect(await text(join(root, "pipe"))).to.equal("Not Found");
  });

  for (const [name, place] of places) {
    it(`sends no dotfile and no path with .. without a root, ${name}`, async () => {
      const call = await place(loggedApp().get("/", ({ req }) => file(`${root}/${req.query.get("name")}`)));
      for (const name of ["../public-not/key", "deep/../site.css", "deep\\..\\site.css", ".env", ".env/", ".env/."])
        expect((await call(`GET /?name=${encodeURIComponent(name)}`)).status, name).to.equal(404);
      expect((await call("GET /?name=./site.css")).text).to.equal("0123456789");
    });
  }

  it("sends nothing from .git without a root, as res.sendFile in Express 5", async () => {
    const path = `${root}/.git/config`;
    const old = await listen(quietExpress().use((_req, res) => res.sendFile(path)));
    expect([(await send(old, "GET /")).status, (await through(() => file(path))).status]).to.eql([404, 404]);
  });

  it("sends a file of the app's own from a dot folder without a root", async () => {
    const folder = folderOf({ ".thumbnails/a.txt": "small" });
    expect((await through(() => file(join(folder, ".thumbnails/a.txt")))).text).to.equal("small");
  });

  it("refuses bad arguments", () => {
    expect(() => file("a", { root: undefined })).to.throw("root must be");
    expect(() => file("a", { root: "" })).to.throw("root must be");
    expect(() => file(["a"])).to.throw("needs { root }");
    expect(() => file("a", { maxAge: "1d" })).to.throw("milliseconds");
    expect(() => file("a", { download: 1 })).to.throw("download must be");
  });
});

describe("a small file that is kept in memory", () => {
  const long = Array.from({ length: 30_000 }, (_, n) => n).join(" ");
  const folder = realpathSync(
    folderOf({ "in/long": long, "in/a": "first", "in/b": "first", "in/c": "first", "in/d/e": "first" }),
  );
  const app = loggedApp().get("/*path", ({ params }) => file(params.path, { root: join(folder, "in") }));
  const answerTo = async (path, headers = {}) => {
    const response = await app.fetch(new Request(`http://localhost/${path}`, { headers }));
    return [response.status, await response.text()];
  };

  // A file is kept only once it has not changed for two seconds.
  before(async () => {
    await sleep(statSync(join(folder, "in/d/e")).ctimeMs + 2100 - Date.now());
    for (const path of ["a", "b", "c", "d/e"]) expect(await answerTo(path)).to.eql([200, "first"]);
  });

  it("is sent in part for a range", async () => {
    expect(await answerTo("a", { range: "bytes=1-3" })).to.eql([206, "irs"]);
  });

  for (const [name, place] of places) {
    it(`stays whole when one request's code overwrites its chunks, ${name}`, async () => {
      const sendLong = () => file(join(folder, "in/long"));
      const maskInLink = async function* (chunks) {
        for await (const chunk of chunks) yield chunk.fill("x");
      };
      const maskingWrite = (_req, res, next) => {
        const { write } = res;
        res.write = (chunk, ...rest) => write.call(res, chunk.fill("x"), ...rest);
        next();
      };
      const call = await place(
        loggedApp()
          .get("/link", sendLong, ({ res }) => maskInLink(res.body))
          .get("/listener", sendLong, ({ res }) => void res.body.pause().on("data", (chunk) => chunk.fill("x")))
          .get("/write", fromExpress(maskingWrite), sendLong)
          .get("/", sendLong),
      );
      for (const path of ["/link", "/listener", "/write"]) {
        expect((await call(`GET ${path}`)).text, path).to.equal("x".repeat(long.length));
        expect((await call("GET /")).text, `after ${path}`).to.equal(long);
      }
      const part = await call("GET /", { headers: { range: "bytes=65000-140000" } });
      expect(part.text).to.equal(long.slice(65_000, 140_001));
    });
  }

  it("stays whole when a client of fetch overwrites its chunks", async () => {
    for await (const chunk of (await app.fetch(new Request("http://localhost/long"))).body) chunk.fill(0);
    expect(await answerTo("long")).to.eql([200, long]);
  });

  it("is read again after a write that keeps its size and its time of modification", async () => {
    const path = join(folder, "in/b");
    const { atimeMs, mtimeMs } = statSync(path);
    writeFileSync(path, "other");
    utimesSync(path, atimeMs / 1000, mtimeMs / 1000);
    expect(await answerTo("b")).to.eql([200, "other"]);
  });

  it("is a 404 once it is removed, or its folder is a link out of the root", async () => {
    rmSync(join(folder, "in/c"));
    renameSync(join(folder, "in/d"), join(folder, "out"));
    symlinkSync("../out", join(folder, "in/d"));
    expect([(await answerTo("c"))[0], (await answerTo("d/e"))[0]]).to.eql([404, 404]);
  });
});
