// Real products. `start` gets a `require` for the product's packages, a `serverFor` that makes the server which is
// being measured, and a scratch folder. It gives that server, not yet listening.
import { writeFileSync } from "node:fs";
import { join } from "node:path";

const FEATHERS = "5.0.50";
const NEST = "11.2.14";
const user = (id) => ({ id, name: "erik", admin: false });
const users = { get: async (id) => user(id) };

export const products = {
  "json-server": {
    host: "express",
    packages: { "json-server": "0.17.4" },
    start({ require, serverFor }) {
      const { create, defaults, router } = require("json-server");
      const data = { users: Array.from({ length: 50 }, (_, n) => user(n + 1)) };
      return serverFor(create().use(defaults({ logger: false }), router(data)));
    },
  },

  NestJS: {
    host: "express",
    packages: {
      "@nestjs/core": NEST,
      "@nestjs/common": NEST,
      "@nestjs/platform-express": NEST,
      "reflect-metadata": "0.2.2",
      rxjs: "7.8.2",
    },
    async start({ require, serverFor }) {
      const { Controller, Get, Module, Param } = require("@nestjs/common");
      class Users {
        find(id) {
          return user(id);
        }
      }
      class Root {}
      // Decorators, applied as the compiler would.
      Param("id")(Users.prototype, "find", 0);
      Get(":id")(Users.prototype, "find", Object.getOwnPropertyDescriptor(Users.prototype, "find"));
      Controller("users")(Users);
      Module({ controllers: [Users] })(Root);
      const app = await require("@nestjs/core").NestFactory.create(Root, { logger: ["error"] });
      await app.init();
      return serverFor(app.getHttpAdapter().getInstance());
    },
  },

  "Feathers on Express": {
    host: "express",
    packages: { "@feathersjs/feathers": FEATHERS, "@feathersjs/express": FEATHERS },
    async start({ require, serverFor }) {
      const { default: express, cors, errorHandler, json, notFound, rest } = require("@feathersjs/express");
      const app = express(require("@feathersjs/feathers").feathers());
      app.use(cors()).use(json()).configure(rest()).use("users", users).use(notFound()).use(errorHandler());
      const server = serverFor(app);
      await app.setup(server);
      return server;
    },
  },

  "Node-RED": {
    host: "express",
    packages: { "node-red": "4.1.18" },
    async start({ require, serverFor, scratch }) {
      const func = 'msg.payload = { id: msg.req.params.id, name: "erik", admin: false }; return msg;';
      const flow = [
        { id: "tab", type: "tab" },
        { id: "in", z: "tab", type: "http in", method: "get", url: "/users/:id", wires: [["find"]] },
        { id: "find", z: "tab", type: "function", func, outputs: 1, wires: [["out"]] },
        { id: "out", z: "tab", type: "http response", wires: [] },
      ];
      writeFileSync(join(scratch, "flows.json"), JSON.stringify(flow));
      const [RED, app] = [require("node-red"), require("express")()];
      const server = serverFor(app);
      RED.init(server, {
        userDir: scratch,
        flowFile: "flows.json",
        credentialSecret: false,
        httpAdminRoot: false,
        httpNodeRoot: "/",
        telemetry: { enabled: false, updateNotification: false },
        externalModules: { autoInstall: false, palette: { allowInstall: false }, modules: { allowInstall: false } },
        logging: { console: { level: "error" } },
      });
      app.use(RED.httpNode);
      await Promise.all([new Promise((started) => RED.events.once("flows:started", started)), RED.start()]);
      return server;
    },
  },

  "Feathers on Koa": {
    host: "koa",
    packages: { "@feathersjs/feathers": FEATHERS, "@feathersjs/koa": FEATHERS },
    async start({ require, serverFor }) {
      const { bodyParser, cors, errorHandler, koa, rest } = require("@feathersjs/koa");
      const app = koa(require("@feathersjs/feathers").feathers());
      app.use(cors()).use(errorHandler()).use(bodyParser()).configure(rest()).use("users", users);
      const server = serverFor(app.callback());
      await app.setup(server);
      return server;
    },
  },

  "oidc-provider": {
    host: "koa",
    packages: { "oidc-provider": "9.16.1" },
    path: "/.well-known/openid-configuration",
    async start({ require, serverFor }) {
      const { Provider } = await import(require.resolve("oidc-provider"));
      return serverFor(
        new Provider("http://127.0.0.1", { features: { devInteractions: { enabled: false } } }).callback(),
      );
    },
  },
};
