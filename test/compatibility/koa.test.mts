import mount from "koa-mount";
import { toExpress } from "ratpack-ts/express";
import { fromKoa, koaContext, toKoa } from "ratpack-ts/koa";
import { koas, quietExpress, quietKoa } from "../support/frameworks.mjs";
import { loggedApp } from "../support/kit.mjs";
import { compare } from "./differential.mjs";
import { cases } from "./koa-cases.mjs";

const bare = (Koa) => quietKoa(Koa, { keys: ["a key for tests"] });

async function real({ build }, Koa) {
  const koa = bare(Koa);
  const use = (link) => koa.use(link.middleware ? mount(link) : link);
  const route = (line, last) =>
    koa.use(async (ctx, next) => {
      if (`${ctx.method.replace("HEAD", "GET")} ${ctx.path}` === line) ctx.body = await last(ctx);
      else await next();
    });
  await build({ Koa, koa, use, route });
  return koa;
}

async function bridged({ build }, Koa, koa, options) {
  const app = loggedApp();
  const route = (line, last) => app.on(...line.split(" "), (ctx) => last(koaContext(ctx)));
  await build({ Koa, koa, use: (link) => app.use(fromKoa(link, options)), route });
  return app;
}

describe("Koa middleware", () => {
  compare(cases, koas, real, {
    served: (one, Koa, koa = bare(Koa)) => bridged(one, Koa, koa, { app: koa }),
    "mounted in Koa": async (one, Koa, koa = bare(Koa)) => koa.use(toKoa(await bridged(one, Koa, koa, {}))),
    "mounted in Express": async (one, Koa, koa = bare(Koa)) =>
      quietExpress()
        .disable("x-powered-by")
        .disable("etag")
        .use(toExpress(await bridged(one, Koa, koa, { app: koa }))),
  });
});
