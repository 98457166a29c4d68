// Puts one request to a host with the route shadowed, and to one with the route live and the old one gone.
import { isDeepStrictEqual } from "node:util";
import { gunzipSync } from "node:zlib";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa, koaContext } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { eventually, loggedApp } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";
import { HOSTS } from "./hosts.mjs";
import { FAMILIES, ROUTES } from "./routes.mjs";

export function generate({ below, pick }, host, isMounted) {
  const family = Object.keys(pick(FAMILIES));
  const old = pick(family);
  const moved = pick([old, old, pick(family), pick(family), pick(family), pick(Object.keys(ROUTES))]);
  const rarity = pick([3, 5, 9]);
  const parts = HOSTS[host].parts.filter(() => below(rarity) === 0);
  // The two would fight over `req.session`.
  if (parts.includes("express-session") && parts.includes("cookie-session"))
    parts.splice(parts.indexOf("cookie-session"), 1);
  return { host, isMounted, method: below(8) === 0 ? "HEAD" : "GET", old, moved, isBridged: below(4) === 0, parts };
}

const NO_DIFFERENCE = "date etag x-powered-by content-length content-encoding transfer-encoding connection".split(" ");

/** Numbers the ids and tokens that the routes make, and gives their times as minutes from now. */
function withoutFresh(text) {
  const ids = [];
  const number = (id) => `${id.length}:${ids.includes(id) ? ids.indexOf(id) : ids.push(id) - 1}`;
  return text
    .replace(/[\da-f-]{36}|(?<=["/])[\da-f]{12}(?=")|(?<=value=")[^"]{32}/g, number)
    .replace(/\d{4}-[\d-]{5}T[\d:.]+Z/g, (time) => Math.round((Date.parse(time) - Date.now()) / 60_000));
}

/** An answer without what the manual calls no difference. It shares no code with the shadow's own comparison. */
function seenIn({ status, headers: all, bytes }) {
  const headers = Object.fromEntries(Object.entries(all).filter(([name]) => !NO_DIFFERENCE.includes(name)));
  if (status >= 400) delete headers["x-content-type-options"];
  const isRedirect = "location" in headers;
  const isSkipped = (name) => name === "Accept-Encoding" || (isRedirect && name === "Accept");
  headers.vary = (all.vary?.split(", ") ?? []).filter((name) => !isSkipped(name)).sort();
  // A session's cookie is written by earlier middleware. The session itself is compared in its place.
  headers["set-cookie"] = (all["set-cookie"] ?? [])
    .filter((line) => !/^(?:connect\.sid|session|koa\.sess)=/.test(line))
    .sort();
  headers["content-type"] = isRedirect ? "" : all["content-type"]?.replace("json; charset=utf-8", "json");
  const text = withoutFresh(
    (all["content-encoding"] && bytes.length > 0 ? gunzipSync(bytes) : bytes).toString("latin1"),
  );
  if (isRedirect || text === "") return { status, headers, body: "" };
  if (headers["content-type"] === "application/json")
    return { status, headers, body: JSON.parse(text.replace(/\d{16,}/g, '"$&"')) };
  // Outside production, Express's page has the stack, which differs for any two pieces of code.
  return { status, headers, body: text.replace(/<pre>\w*Error: (.*?)<br>.*<\/pre>/, "$1") };
}

/** A route that notes the session that it leaves behind. */
function noting(route, sessions) {
  const run = (handler, ownerOf) => (first, second, third) => {
    const result = handler(first, second, third);
    const { cookie: _cookie, ...fields } = JSON.parse(
      withoutFresh(JSON.stringify(ownerOf(first, second).session ?? {})),
    );
    sessions.push(fields);
    return result;
  };
  const { express, koa, native } = route;
  const inKoa = run(koa, (ctx) => ctx);
  return {
    express: run(express, (req) => req),
    koa: (ctx, next) => inKoa(ctx, next),
    native: run(native, (ctx, isKoa) => (isKoa ? koaContext(ctx) : ctx.req.raw)),
  };
}

async function ask(trial, stage) {
  const { make, isKoa } = HOSTS[trial.host];
  const sessions = [];
  const watched = (name) =>
    stage !== "shadow" && name.includes("session") ? noting(ROUTES[name], sessions) : ROUTES[name];
  const { express, koa, native } = watched(trial.moved);
  const bridged = isKoa ? fromKoa(koa) : fromExpress(express);
  const app = loggedApp().get("/things/:id", trial.isBridged ? bridged : (ctx) => native(ctx, isKoa));
  const heard = [];
  const onDifference = ({ message }) => heard.push(message);
  const move = migration(app, { stages: { "*": stage }, ignore: { fresh: true }, onDifference });
  const port = await listen(make(trial, move.link, stage === "live" ? undefined : watched(trial.old)));
  const headers = { "accept-encoding": "gzip", origin: "http://site.test" };
  const seen = seenIn(await send(port, `${trial.method} /things/1`, { headers }));
  return { seen, session: sessions[0] ?? {}, heard, move };
}

const isJsonText = (name) => ["json as text", "big integer"].includes(name);

/** For each reason to skip, whether a trial has what could cause it. */
function maySkip({ host, parts, old, moved }, reason) {
  const { isKoa, earlierKoa = [] } = HOSTS[host];
  const kindOf = (name) => (ROUTES[name].fails ? "error" : name === "miss" ? name : "response");
  const isAlike =
    kindOf(old) === kindOf(moved) && !parts.includes("late error handler") && isJsonText(old) === isJsonText(moved);
  return {
    "replaced res.json": parts.includes("res.json"),
    "earlier middleware": !isAlike && parts.some((part) => earlierKoa.includes(part)),
    "helper on ctx": isKoa && ["closures", "helper", "fields"].some((part) => parts.includes(part)),
    "setter on the request": parts.includes("closures") && moved === "setter that writes",
  }[reason];
}

/** How many shadows were compared, and how many were skipped for each reason. */
export const counts = { compared: 0 };

/** Gives what is wrong with the shadow's verdict, if anything is. */
export async function judge(trial) {
  const [off, shadow, live] = [await ask(trial, "off"), await ask(trial, "shadow"), await ask(trial, "live")];
  const fault = (kind) => ({ kind, old: off.seen, live: live.seen, message: shadow.heard[0] });
  if (!isDeepStrictEqual(off.seen, shadow.seen)) return fault("the shadow changed the real answer");

  const row = () => shadow.move.report()[0];
  await eventually(() => row().compared + Object.keys(row().skipped).length === 1);
  const [reason] = Object.keys(row().skipped);
  counts[reason ?? "compared"] = (counts[reason ?? "compared"] ?? 0) + 1;
  if (reason) return maySkip(trial, reason) ? undefined : fault(`skipped: ${reason}`);

  const differs = !isDeepStrictEqual([off.seen, off.session], [live.seen, live.session]);
  if (differs === shadow.heard.length > 0) return undefined;
  // Two errors that leave the link are compared as errors, so their classes count even where the pages are alike.
  const pair = [trial.old, trial.moved];
  if (
    !differs &&
    pair.includes("error of a class") &&
    trial.old !== trial.moved &&
    pair.every((name) => ROUTES[name].fails)
  )
    return undefined;
  return fault(differs ? "silent difference" : "false alarm");
}

/** The same trial, with only the parts of the host that its fault needs. */
export async function shrink(trial, { kind }) {
  let least = trial;
  const keepIfFaulty = async (smaller) => {
    if ((await judge(smaller))?.kind === kind) least = smaller;
  };
  if (trial.method !== "GET") await keepIfFaulty({ ...least, method: "GET" });
  if (trial.isBridged) await keepIfFaulty({ ...least, isBridged: false });
  for (const part of trial.parts) await keepIfFaulty({ ...least, parts: least.parts.filter((one) => one !== part) });
  return least;
}
