// Prints for how many milliseconds the status page holds the process, with 500 routes of which all are moved.
import express from "express";
import { ratpackModule } from "./checkout.mjs";

const ROUTES = 500;
const [{ App }, { toExpress }, { migration, statusPage }] = ["", "/express", "/migrate"].map(ratpackModule);
const paths = Array.from({ length: ROUTES }, (_, n) => `/things${n % 50}/part${n}/:id`);
const [legacy, moved] = [express(), new App()];
for (const path of paths) moved.get(path, () => "new");
const move = migration(moved, { legacy, stages: { "*": "shadow" } });
legacy.use(express.json(), toExpress(move.link), (_req, _res, next) => next());
for (const path of paths) legacy.get(path, (_req, res) => res.send("old"));

const { fetch } = new App().get("/", statusPage(move));
const times = [];
for (let n = 0; n < 9; n++) {
  const began = performance.now();
  await (await fetch(new Request("http://localhost/"))).text();
  times.push(performance.now() - began);
}
console.log(times.sort((a, b) => a - b)[4]);
