// A shop's routes, as they were and as they have moved. BROKEN=orders,refunds breaks the new side of those writes.
import { Router } from "express";
import { App, reply } from "ratpack-ts";

const broken = process.env.BROKEN?.split(",") ?? [];
const prices = new Map([["tea", 3]]);

/** Both sides share this, so its failures are no fault of the move. */
function lookUpPrice(item: string) {
  if (!prices.has(item)) throw new Error(`The supplier sent no price for ${item}`);
  return { price: prices.get(item) };
}

function save(table: string) {
  if (broken.includes(table)) throw new Error(`The new code cannot save ${table}`);
  return reply({ saved: true }, { status: 201 });
}

export const oldRoutes = Router()
  .get("/prices/:item", (req, res) => res.json(lookUpPrice(req.params.item)))
  .post("/orders", (_req, res) => res.status(201).json({ saved: true }))
  .post("/refunds", (_req, res) => res.status(201).json({ saved: true }));

export const movedRoutes = new App()
  .get("/prices/:item", (ctx) => lookUpPrice(ctx.params.item))
  .post("/orders", () => save("orders"))
  .post("/refunds", () => save("refunds"));
