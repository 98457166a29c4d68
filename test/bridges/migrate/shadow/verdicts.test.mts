import { randomUUID } from "node:crypto";
import { expect } from "chai";
import session from "express-session";
import koaSession from "koa-session";
import { expressRequest, fromExpress, toExpress } from "ratpack-ts/express";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import { isShadow, migration } from "ratpack-ts/migrate";
import { quietExpress, quietKoa } from "../../../support/frameworks.mjs";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

/** Shadows one `GET /`, and gives its row, its mismatches and what the client got. */
async function shadow(links, host, { request = {}, ...options } = {}) {
  const found = [];
  const onDifference = ({ mismatches }) => found.push(...mismatches);
  const move = migration(loggedApp().get("/", ...links), { stages: { "*": "shadow" }, onDifference, ...options });
  const answer = await send(await listen(host(move.link)), "GET /", request);
  const row = () => move.report()[0];
  await eventually(() => row().compared + Object.keys(row().skipped).length === 1);
  return { ...row(), found, answer, table: `${move.report()}` };
}

const inExpress = (before, old) => (link) =>
  quietExpress()
    .use(...before, toExpress(link))
    .get("/", old);
const inKoa = (before, old) => (link) => [...before, toKoa(link), old].reduce((app, one) => app.use(one), quietKoa());
const leaving = (fields) => (req, _res, next) => next(void Object.assign(req, fields(req)));
const empty = (_req, res) => res.json({});

describe("a shadow that cannot be sure", () => {
  class Account {
    #name = "ann";
    rename(name) {
      this.#name = name;
    }
    get name() {
      return this.#name;
    }
  }
  const user = leaving(() => ({ user: new Account() }));

  for (const [reason, links, host, request] of [
    ["unread body", [() => ({})], inExpress([], empty), { body: "a", headers: { "content-length": 1 } }],
    ["not modified", [() => ({})], inExpress([], empty), { headers: { "if-none-match": "*" } }],
    ["private fields", [(ctx) => expressRequest(ctx).user.rename("bob")], inExpress([user], empty)],
    [
      "async helper",
      [(ctx) => expressRequest(ctx).load()],
      inExpress([leaving(() => ({ load: async () => ({}) }))], empty),
    ],
    ["hidden old route", [() => {}], (link) => quietExpress().use(toExpress(link), (_req, res) => res.sendStatus(404))],
    [
      "helper on ctx",
      [(ctx) => koaContext(ctx).state.can()],
      inKoa([(ctx, next) => next(Object.assign(ctx.state, { can: () => expect.fail() }))], (ctx) =>
        Object.assign(ctx, { body: {} }),
      ),
    ],
  ]) {
    it(`is counted as skipped for: ${reason}`, async () => {
      const row = await shadow(links, host, { request });
      expect(row).to.deep.include({ legacy: 1, compared: 0, skipped: { [reason]: 1 } });
      expect(row.table).to.match(/skipped\n.* 1$/);
    });
  }

  it("is not one that only reads a private field", async () => {
    const host = inExpress([user], (req, res) => res.json([req.user.name]));
    expect(await shadow([(ctx) => [expressRequest(ctx).user.name]], host)).to.include({ compared: 1, differences: 0 });
  });
});

describe("a helper that is a closure over Express's real request", () => {
  it("writes to the shadow's, and leaves the real one as the old route left it", async () => {
    const requests = [];
    const notes = leaving((req) => ({
      at: requests.push(req),
      note: (text) => void Object.assign(req, { noted: text }),
    }));
    const answer = (text) => (req, res) => res.json([req.note(text), req.noted === text]);
    expect(await shadow([fromExpress(answer("new"))], inExpress([notes], answer("old")))).to.include({
      compared: 1,
      differences: 0,
    });
    expect(requests[0].noted).to.equal("old");
  });
});

describe("the session of a shadow", () => {
  const signedIn = [
    session({ secret: "s", resave: false, saveUninitialized: false }),
    leaving((req) => void Object.assign(req.session, { member: 7 })),
  ];
  const signOut = (req, res) => res.json([delete req.session.member]);

  it("differs when the new route forgets to sign out, unless that field is ignored", async () => {
    const host = inExpress(signedIn, signOut);
    expect((await shadow([() => [true]], host)).found).to.eql([
      { at: "session.member", legacy: undefined, ratpack: 7 },
    ]);
    expect((await shadow([() => [true]], host, { ignore: { fields: ["member"] } })).found).to.eql([]);
    expect((await shadow([fromExpress(signOut)], host)).found).to.eql([]);
  });

  it("is read without renewing a rolling one", async () => {
    const host = (link) => {
      const app = quietKoa();
      return app
        .use(koaSession({ rolling: true, signed: false }, app))
        .use(toKoa(link))
        .use((ctx) => Object.assign(ctx, { body: {} }));
    };
    const cookie = `koa.sess=${btoa(JSON.stringify({ member: 7, _expire: Date.now() + 60_000 }))}`;
    const { answer, compared } = await shadow([() => ({})], host, { request: { headers: { cookie } } });
    expect([compared, answer.headers["set-cookie"]]).to.eql([1, undefined]);
  });
});

describe("ignore.order", () => {
  const old = { tags: ["a", "b", "b"], rows: [{ tags: [1, 2] }] };
  const reordered = { tags: ["b", "a", "b"], rows: [{ tags: [2, 1] }] };
  for (const [what, order, legacy, moved, differences] of [
    ["is empty by default", undefined, old, reordered, 1],
    ["takes a name for such lists at any depth", ["tags"], old, reordered, 0],
    ["takes paths", ["$.tags", "$.rows[*].tags"], old, reordered, 0],
    ["leaves other lists in their order", ["$.tags"], old, reordered, 1],
    ["takes $ for the whole body", ["$"], [{ id: 1 }, { id: 2 }], [{ id: 2 }, { id: 1 }], 0],
    ["still counts how often an item occurs", ["tags"], old, { ...old, tags: ["b", "a", "a"] }, 1],
  ]) {
    it(what, async () => {
      const host = inExpress([], (_req, res) => res.json(legacy));
      expect(await shadow([() => moved], host, { ignore: { order } })).to.include({ compared: 1, differences });
    });
  }
});

describe("ignore.fresh", () => {
  for (const [what, make, fresh, runs, differences] of [
    ["runs a shadow once if it is the same", () => ({ id: 1 }), true, 1, 0],
    ["runs it twice if it differs", () => ({ id: randomUUID() }), true, 2, 0],
    ["is off by default", () => ({ id: randomUUID() }), undefined, 1, 1],
  ]) {
    it(what, async () => {
      const trails = [];
      const route = (ctx) => trails.push(expressRequest(ctx).trail.push(1)) && make();
      const host = inExpress([leaving(() => ({ trail: [] }))], (_req, res) => res.json(make()));
      expect((await shadow([route], host, { ignore: { fresh } })).differences).to.equal(differences);
      expect(trails).to.eql(Array(runs).fill(1));
    });
  }
});

describe("isShadow", () => {
  it("is true for each kind of link in a shadow, and false for the real request", async () => {
    const seen = [];
    const links = [
      fromKoa((ctx, next) => seen.push(isShadow(ctx)) && next()),
      fromExpress((req, _res, next) => seen.push(isShadow(req)) && next()),
      (ctx) => seen.push(isShadow(ctx)) && {},
    ];
    await shadow(
      links,
      inExpress([], (req, res) => seen.push(isShadow(req)) && res.json({})),
    );
    expect(seen).to.eql([false, true, true, true]);
  });
});
