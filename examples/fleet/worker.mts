// One Express worker. It takes its stages from Redis, and shows its figures to Prometheus.
import { metrics } from "@opentelemetry/api";
import { PrometheusExporter } from "@opentelemetry/exporter-prometheus";
import { MeterProvider } from "@opentelemetry/sdk-metrics";
import express from "express";
import { toExpress } from "ratpack-ts/express";
import { migration } from "ratpack-ts/migrate";
import { measureMigration } from "ratpack-ts/otel";
import { movedRoutes, oldRoutes } from "./routes.mjs";
import { followStages, shareRollback } from "./stages.mjs";

const exporter = new PrometheusExporter({ preventServerStart: true });
metrics.setGlobalMeterProvider(new MeterProvider({ readers: [exporter] }));

const app = express();
const move = migration(movedRoutes, {
  legacy: app,
  stages: { "*": "off" },
  key: (ctx) => ctx.req.header("x-user"),
  ignore: { headers: ["x-old-code"] },
  onRollback: shareRollback,
});
measureMigration(move);

// Ahead of the link, so that scrapes are not counted as traffic.
app.get("/metrics", (req, res) => exporter.getMetricsRequestHandler(req, res));
app.use(toExpress(move.link));
// Lets a client see which side has answered.
app.use((_req, res, next) => {
  res.set("x-old-code", "yes");
  next();
});
app.use(oldRoutes);

// Before it listens, so that even the first request meets the fleet's stages.
await followStages(move);
const port = Number(process.env.PORT ?? 3001);
app.listen(port, "127.0.0.1", (error) => {
  if (error) throw error;
  console.log(`curl -i -X POST http://127.0.0.1:${port}/orders`);
});
