// Puts one request to a host with the route shadowed, and to one with the route live and the old one gone.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { gunzipSync } from "node:zlib";
import { fromExpress } from "ratpack-ts/express";
import { fromKoa } from "ratpack-ts/koa";
import { migration } from "ratpack-ts/migrate";
import { loggedApp } from "../../../support/kit.mjs";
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

/** An answer without what the manual calls no difference. It shares no code with the shadow's own comparison. */
function seenIn({ status, headers: all, bytes }) {
  const headers = Object.fromEntries(Object.entries(all).filter(([name]) => !NO_DIFFERENCE.includes(name)));
  if (status >= 400) delete headers["x-content-type-options"];
  const isRedirect = "location" in headers;
  const isSkipped = (name) => name === "Accept-Encoding" || (isRedirect && name === "Accept");
  headers.vary = (all.vary?.split(", ") ?? []).filter((name) => !isSkipped(name)).sort();
  // A session's cookie is written by earlier middleware, which counts for neither side.
  headers["set-cookie"] = (all["set-cookie"] ?? [])
    .filter((line) => !/^(?:connect\.sid|session|koa\.sess)=/.test(line))
    .sort();
  headers["content-type"] = isRedirect ? "" : all["content-type"]?.replace("json; charset=utf-8", "json");
  const text = (all["content-encoding"] && bytes.length > 0 ? gunzipSync(bytes) : bytes).toString("latin1");
  if (isRedirect || text === "") return { status, headers, body: "" };
  if (headers["content-type"] === "application/json")
    return { status, headers, body: JSON.parse(text.replace(/\d{16,}/g, '"$&"')) };
  // Outside production, Express's page has the stack, which differs for any two pieces of code.
  return { status, headers, body: text.replace(/<pre>\w*Error: (.*?)<br>.*<\/pre>/, "$1") };
}

async function ask(trial, stage) {
  const { make, isKoa } = HOSTS[trial.host];
  const { express, koa, native } = ROUTES[trial.moved];
  const bridged = isKoa ? fromKoa(koa) : fromExpress(express);
  const app = loggedApp().get("/things/:id", trial.isBridged ? bridged : (ctx) => native(ctx, isKoa));
  const heard = [];
  const move = migration(app, { stages: { "*": stage }, onDifference: ({ message }) => heard.push(message) });
  const port = await listen(make(trial, move.link, stage === "live" ? undefined : ROUTES[trial.old]));
  const headers = { "accept-encoding": "gzip", origin: "http://site.test" };
  return { seen: seenIn(await send(port, `${trial.method} /things/1`, { headers })), heard, move };
}

const isJsonText = (name) => ["json as text", "big integer"].includes(name);

/** Gives what is wrong with the shadow's verdict, if anything is. */
export async function judge(trial) {
  const [off, shadow, live] = [await ask(trial, "off"), await ask(trial, "shadow"), await ask(trial, "live")];
  const fault = (kind) => ({ kind, old: off.seen, live: live.seen, message: shadow.heard[0] });
  if (!isDeepStrictEqual(off.seen, shadow.seen)) return fault("the shadow changed the real answer");

  // Earlier middleware runs once, so what it would make of an answer of another kind may go unjudged: one that
  // only one side sends through a patched `res.json`, or one that only one side gives as an error or a miss.
  const kindOf = (name) => (ROUTES[name].fails ? "error" : name === "miss" ? name : "response");
  const isAlike = kindOf(trial.old) === kindOf(trial.moved) && !trial.parts.includes("late error handler");
  const mayReshapeFailure = !isAlike && trial.parts.some((part) => HOSTS[trial.host].earlierKoa?.includes(part));
  // Koa middleware can also tell an object from the same JSON as text.
  const isTextAndObject = isJsonText(trial.old) !== isJsonText(trial.moved);
  const mayReshapeText = isTextAndObject && trial.parts.some((part) => HOSTS[trial.host].earlierKoa?.includes(part));
  const mayAbstain =
    trial.parts.includes("res.json") ||
    mayReshapeText ||
    (mayReshapeFailure && off.seen.status >= 400 && live.seen.status >= 400);
  const isCompared = () => shadow.move.report()[0].compared === 1;
  for (let tries = mayAbstain ? 10 : 500; tries > 0 && !isCompared(); tries--) await sleep(2);
  if (!isCompared()) return mayAbstain ? undefined : fault("not compared");

  const differs = !isDeepStrictEqual(off.seen, live.seen);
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
