// One route has moved. Express still answers the others.
import type { AddressInfo } from "node:net";
import express from "express";
import { App } from "ratpack-ts";
import { toExpress } from "ratpack-ts/express";

const moved = new App().get("/users/:id", ({ params }) => ({ id: params.id, by: "ratpack" }));

const legacy = express();
legacy.use(toExpress(moved));
legacy.get("/orders/:id", (req, res) => res.json({ id: req.params.id, by: "express" }));

const server = legacy.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () => {
  console.log(`curl http://127.0.0.1:${(server.address() as AddressInfo).port}/users/7`);
});
