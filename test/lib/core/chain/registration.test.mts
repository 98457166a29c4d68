import { expect } from "chai";
import express from "express";
import Koa from "koa";
import { App, around, compose, recover } from "ratpack-ts";

describe("mistakes at registration", () => {
  const ok = () => "ok";
  for (const [mistake, register, fix] of [
    ["Express middleware", (app) => app.use(express.json()), /"jsonParser" takes 3 arguments.*fromExpress/],
    ["an Express error handler", (app) => app.use((_e, _req, _res, _next) => {}), /4 arguments.*fromExpress/],
    ["Koa middleware", (app) => app.get("/a", (_ctx, _next) => {}), /GET \/a.*fromKoa.*around/],
    ["a Koa app", (app) => app.use(new Koa()), /not a link.*fromKoa/],
    ["undefined", (app) => app.get("/", undefined), /undefined is not a link/],
    ["an array", (app) => app.use([ok]), /Spread it/],
    ["no link", (app) => app.get("/"), /at least one link/],
    ["no path", (app) => app.get(ok), /starts with one path/],
    ["a bad method", (app) => app.on("/a", ok), /takes a method/],
    ["an app in itself", (app) => app.use(new App().use(app)), /nested in itself/],
    ["a string in compose", () => compose("ok"), /compose\(\): 'ok' is not a link/],
    ["around without a function", () => around(), /takes a function of \(ctx, next\)/],
    ["recover without a function", () => recover({}), /takes a function of \(error, ctx\)/],
    ["a size as text", () => new App({ bodyLimit: "1mb" }), /number of bytes/],
    ["one state for all requests", () => new App({ initial: {} }), /must be a function/],
    ["an unknown level", () => new App({ logLevel: "loud" }), /one of trace/],
    ["a bad proxy", () => new App({ trustProxy: "nowhere" }), /trustProxy cannot be "nowhere"/],
  ]) {
    it(`${mistake}`, () => expect(() => register(new App())).to.throw(TypeError, fix));
  }

  for (const [pattern, fix] of [
    ["/users/:id?", '"/users{/:id}"'],
    ["/:file.:ext?", '"/:file{.:ext}"'],
    ["/files/:rest+", '"/files/*rest"'],
    ["/files/:rest(.*)", '"/files/*rest"'],
    ["/users/:id(\\d+)", '"/users/:id", and check'],
    ["/a[b]", "backslash"],
    ["users", '"/users"'],
  ]) {
    it(`the path ${pattern}`, () => {
      expect(() => new App().get(pattern, ok)).to.throw(`"${pattern}"`);
      expect(() => new App().use(pattern, ok)).to.throw(fix);
    });
  }
});
