import express5 from "express";
import express4 from "express4";
import Koa3 from "koa";
import Koa2 from "koa2";
import { around } from "ratpack-ts";
import { fromKoa } from "ratpack-ts/koa";

export const expresses = Object.entries({ "Express 5": express5, "Express 4": express4 });
export const koas = Object.entries({ "Koa 3": Koa3, "Koa 2": Koa2 });

export const quietExpress = (express = express5) => express().set("env", "test");

/** The options are also set as fields, since Koa 2.7's constructor takes none. */
export function quietKoa(Koa = Koa3, options = {}) {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return Object.assign(new Koa(options), Object.fromEntries(given), { silent: true });
}

/** The two kinds of link that wait for a response. Each reports the status that it saw in `x-saw`. */
export const waiters = Object.entries({
  "an around link": () => around((_ctx, next) => next().then((res) => res.headers.set("x-saw", `${res.status}`))),
  "a Koa link": () => fromKoa((ctx, next) => next().then(() => ctx.set("x-saw", `${ctx.status}`))),
});
