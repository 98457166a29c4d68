import { once } from "node:events";
import http2 from "node:http2";
import { posix } from "node:path";
import { expect } from "chai";
import express from "express";
import koaStatic from "koa-static";
import parseurl from "parseurl";
import { App, reply } from "ratpack-ts";
import { fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, toKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import sendFile from "send";
import { expresses, quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { afterTest } from "../../../support/hooks.mjs";
import { folderOf, loggedApp, seeded } from "../../../support/kit.mjs";
import { overHttp2, session } from "../../../support/transports.mjs";
import { HOST, listen, send, serve } from "../../../support/wire.mjs";

const SECRET = "the guarded text";
const root = folderOf({ "private/key.txt": SECRET, "open/a b.txt": "open" });
const guard = ({ req }) => (req.header("x-key") ? undefined : reply("guard", { status: 401 }));
const byPath = (path) =>
  posix.join("/", path.replaceAll("\\", "/")).toLowerCase() === "/private/key.txt" ? SECRET : "open";

const behind = {
  "native routes": () => new App().get("/*", ({ params }) => byPath(params["*"])),
  "an Express app": () => fromExpress(express().get("/*all", (req, res) => res.send(byPath(req.params.all.join("/"))))),
  "an Express static folder": () => fromExpress(express.static(root)),
  "a Koa static folder": () => fromKoa(koaStatic(root)),
};

describe("a prefix cannot be spelled around", () => {
  for (const [name, make] of Object.entries(behind)) {
    it(`400 random spellings do not reach ${name}, though many would without the guard`, async () => {
      const { below, pick } = seeded(99);
      const encode = (letter) => `%${letter.charCodeAt(0).toString(16)}`;
      const word = (text) =>
        text.replace(/./g, (letter) => (below(12) ? letter : pick([encode(letter), letter.toUpperCase()])));
      const slash = () =>
        pick(["/", "/", "/", "//", "/./", "\\", "%2f", "%5C", "/%2e/", "/open/../", "/x/%2E%2e/", "/open/..%2f"]);
      const origin = () =>
        below(5) ? "" : pick(["http://app.test", "HTTP://app.test:80", "ftp://app.test", "http://u@app.test"]);
      const guarded = await Promise.all(
        [{}, { caseSensitive: true, strict: true }].map((options) =>
          listen(loggedApp(options).use("/private", guard).use(make())),
        ),
      );
      const unguarded = await listen(loggedApp().use(make()));

      let wouldLeak = 0;
      for (let round = 0; round < 400; round++) {
        const path = `${slash()}${word("private")}${slash()}${word("key.txt")}${pick(["", "", "?a", "#/..", "?/../x"])}`;
        const start = origin();
        const line = `GET ${start}${start || path[0] === "/" ? "" : "/"}${path}`;
        wouldLeak += Number((await send(unguarded, line)).text === SECRET);
        expect((await send(pick(guarded), line)).text, line).not.to.equal(SECRET);
      }
      expect(wouldLeak).to.be.above(40);
      expect((await send(guarded[0], "GET /private/key.txt", { headers: { "x-key": "1" } })).text).to.equal(SECRET);
      expect((await send(guarded[0], "GET /%6fpen/a%20b.txt")).text).to.equal("open");
    });
  }

  for (const [prefix, target] of [
    ["/private", "http://app.test%2fprivate/key.txt"],
    ["/private", "/%70rivate/%E0"],
    ["/café", "/%63af%C3%A9/menu"],
    ["/teams/:team/admin", "/teams/a%2Fb/%61dmin"],
  ]) {
    it(`${target} is a 400 in front of ${prefix}, which no error handler can forgive`, async () => {
      const forgive = fromExpress((_error, _req, _res, next) => next());
      const port = await listen(new App().use(prefix, guard).use(forgive, () => SECRET));
      expect((await send(port, `GET ${target}`)).status).to.equal(400);
    });
  }
});

/** Each prefix, a guarded file under it, and where a reader is mounted, if it is. */
const SITES = [
  { prefix: "/private", file: "private/key" },
  { prefix: "/café", file: "café/key" },
  { prefix: "/%5Bid%5D", file: "[id]/key" },
  { prefix: "/%61dmin", file: "admin/key" },
  { prefix: "/teams/:team/admin", file: "teams/red/admin/key" },
  { prefix: "/api/private", file: "private/key", mount: "/api" },
  { prefix: "/api{/v1}/private", file: "private/key", mount: "/api/v1" },
  { prefix: "/:team/private", file: "private/key", mount: "/:team" },
];

function attempt(read) {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Answers with the secret if parseurl, `new URL` or send finds the file or its folder in the request. */
function readersOf({ file }) {
  const files = folderOf({ [file]: SECRET });
  const folder = new RegExp(`^/${posix.dirname(file).replace(/[[\]]/g, "\\$&").replace("red", "[^/]+")}(/|$)`, "i");
  return (req, res) => {
    const paths = [() => parseurl(req).pathname, () => new URL(req.url, "http://app.test").pathname].map(attempt);
    if (paths.some((path) => folder.test(attempt(() => decodeURI(path)) ?? path))) return res.end(SECRET);
    const tryFile = ([path, ...others]) => {
      if (path === undefined) return res.end("open");
      const next = () => tryFile(others);
      return sendFile(req, path, { root: files }).on("error", next).on("directory", next).pipe(res);
    };
    return tryFile(paths.filter(Boolean));
  };
}

function targetsFor({ file, mount = "" }, seed, count) {
  const { below, pick } = seeded(seed);
  const rarely = (odds, choices, usual = "") => (below(odds) ? usual : pick(choices));
  const escaped = (letter) => [...Buffer.from(letter)].map((byte) => `%${byte.toString(16)}`).join("");
  const word = (text) =>
    text.replace(/./g, (letter) => rarely(letter > "z" ? 2 : 25, [escaped(letter), letter.toUpperCase()], letter));
  const HOSTS = [
    "//x/",
    "///x/",
    "/\\x/",
    "\\x/",
    "//a@b/",
    "\\a@b/",
    "//a@b",
    "//a@b%2f",
    "//a%2f@b:1/",
    "//a@",
    "/.//x/",
  ];
  const SLASHES = ["//", "\\", "%2f", "%5C", "/./", "/%2e/", "/x/../", "/x/.%2E\\", "/xx", "/xxx", "\xa0/"];
  const slash = () => rarely(3, below(2) ? HOSTS : SLASHES, "/");
  const team = () => pick(["red", "red", "a%2Fb", "a\\b", "{", "{{", "o'b", ".", "a@b"]);
  return Array.from({ length: count }, () => {
    const names = `${mount}/${file}`.split("/").slice(1, below(4) ? undefined : -1);
    const path = names.map((name) => slash() + (/^(red|:team)$/.test(name) ? team() : word(name))).join("");
    const origin = rarely(8, ["http://app.test", "HTTP://app.test:80", "http://u@app.test", "ftp://app.test"]);
    const end = pick(["", "", "", "#", "#", "#/..", "?a", "?@b#", "?\xa0", "\xa0", "/\xa0", "/%E0"]);
    return origin + (path[0] === "/" ? "" : "/") + path + end;
  });
}

/** A ratpack app with a middleware behind it, served by itself and in each host. */
const PLACES = {
  served: (app, behind) => app.use(fromExpress(behind)),
  "in Express": (app, behind) => quietExpress().use(toExpress(app), behind),
  "in Koa": (app, behind) =>
    quietKoa()
      .use(toKoa(app))
      .use((ctx) => {
        ctx.respond = false;
        ctx.status = 200;
        behind(ctx.req, ctx.res, () => ctx.res.end("open"));
      }),
};

const PROTOCOLS = {
  async "HTTP/1"(target) {
    const port = await listen(target);
    return (url) => send(port, `GET ${url}`);
  },
  async "HTTP/2"(target) {
    let port = 0;
    if (!target.callback) {
      // Express cannot serve HTTP/2 by itself, so an Express host runs behind a ratpack server.
      ({ port } = await serve(target.serve ? target : loggedApp().use(fromExpress(target)), { http2: true }));
    } else {
      const server = http2.createServer(target.callback()).listen(0, HOST);
      afterTest(() => server.close());
      await once(server, "listening");
      ({ port } = server.address());
    }
    const call = overHttp2(session(`http://${HOST}:${port}`));
    return (url) => call(`GET ${url}`);
  },
};

const ORDINARY = [
  "/",
  "//x",
  "/a//b",
  "/a//b//c//d//e//f//g//h",
  "/api//x",
  "/api/open/private",
  "/open//x/private",
  "/privateer",
  "/caf%C3%A9s/100%25/a%20b%2Fc",
  "/.well-known/v1..2/./x",
  "/@me/o'brien;v=1,2/[x]",
  "/teams/a%2Fb/members",
  `/teams/${"a%2F".repeat(500)}/members`,
  "/proxy/https://a@b.test/private",
  "/open?to=//a@b/private/../{x}|\\%zz",
  "//x?mail=a@b",
  "/x?mail=a@b#top",
  "/open/o'brien#/../private",
  "/a%20b".repeat(2000),
];

for (const [protocol, connectTo] of Object.entries(PROTOCOLS)) {
  for (const [place, put] of Object.entries(PLACES)) {
    describe(`a prefix ${place}, over ${protocol}`, () => {
      // Node refuses raw bytes above 127 on HTTP/1, and the absolute form on HTTP/2.
      const arrives = (url) => (protocol === "HTTP/1" ? !/[^!-~]/.test(url) : url[0] === "/" && !/[^!-\xff]/.test(url));

      for (const [at, site] of SITES.entries()) {
        it(`guards ${site.prefix} from parseurl, new URL and send`, async () => {
          const [, framework] = expresses[at % expresses.length];
          const readers = framework.Router().use(site.mount ?? "/", readersOf(site));
          const guarded = await connectTo(put(loggedApp().use(site.prefix, guard), readers));
          const unguarded = await connectTo(put(loggedApp(), readers));
          const seed = 1 + at + 10 * place.length + 1000 * protocol.at(-1);
          let wouldLeak = 0;
          for (const url of targetsFor(site, seed, 200).filter(arrives)) {
            if ((await unguarded(url)).text !== SECRET) continue;
            const { status } = await guarded(url);
            expect(status, url).to.be.oneOf([400, 401]);
            wouldLeak += Number(status === 400);
          }
          expect(wouldLeak).to.be.above(2);
        });
      }

      it("lets ordinary URLs through", async () => {
        const app = loggedApp();
        for (const { prefix } of SITES.slice(0, -1)) app.use(prefix, guard);
        const call = await connectTo(put(app, (req, res) => res.end(req.url)));
        for (const url of [...ORDINARY, "/voil\xc3\xa0", "http://app.test/a//b?c"].filter(arrives)) {
          expect((await call(url)).text, url).to.equal(url);
        }
      });
    });
  }
}

describe("a router that is mounted inside a prefix", () => {
  for (const [prefix, mount, target] of [
    ["/api/private", "/api", "/api//a@b/private/x#"],
    ["/api/private", "/api", "/api\\a@b/private/x#"],
    ["/api/private", "/api", "//a@private/api/x#"],
    ["/:team/private", "/:team", "/{{/xxxprivate#"],
  ]) {
    it(`would be led to ${prefix} by ${target}, which is a 400`, async () => {
      const inner = express.Router().use("/private", (_req, res) => res.end(SECRET));
      const router = fromExpress(express.Router().use(mount, inner));
      expect((await send(await listen(new App().use(router)), `GET ${target}`)).text).to.equal(SECRET);
      expect((await send(await listen(new App().use(prefix, guard).use(router)), `GET ${target}`)).status).to.equal(
        400,
      );
    });
  }
});

describe("a prefix with params", () => {
  it("refuses a target in which a reader would find other params than its links do", async () => {
    const port = await listen(new App().use("/teams/:team", ({ params }) => params.team));
    for (const target of ["/teams/a/../b", "/teams/a/%2e%2E%2fb", "/teams/./b", "/teams/a\\b", "/teams/{{/xxxb#"]) {
      expect((await send(port, `GET ${target}`)).status, target).to.equal(400);
    }
    expect((await send(port, "GET /teams/o'b%2Fc//x/./y?/../")).text).to.equal("o'b/c");
  });

  it("refuses a target that has too many readings to try", async () => {
    const port = await listen(new App().use("/*folders/admin", guard).use(() => "open"));
    expect((await send(port, "GET /a//b/c%2Fd")).text).to.equal("open");
    expect((await send(port, `GET ${"//a".repeat(4000)}`)).status).to.equal(400);
  });
});

describe("a prefix inside a prefix that has a param", () => {
  for (const [place, makeLink] of Object.entries({
    "an app": (app) => app,
    "a migration": (app) => migration(app).link,
  })) {
    it(`is not passed by an encoded slash in that param, in ${place}`, async () => {
      const files = folderOf({ "a/private/key.txt": SECRET, "a/b/open.txt": "open" });
      const app = new App()
        .use("/:team", makeLink(new App().use("/private", guard)))
        .use(fromExpress(express.static(files)));
      const port = await listen(app);
      const statusOf = async (path) => (await send(port, `GET ${path}`)).status;
      const paths = ["/a/private/key.txt", "/a%2fprivate/key.txt", "/a%2Fprivate%2fkey.txt", "/a%2fb/open.txt"];
      expect(await Promise.all(paths.map(statusOf))).to.eql([401, 400, 400, 200]);
    });
  }
});
