import type { Counter, Histogram, MeterProvider } from "@opentelemetry/api";
import { innerMigration } from "../migrate/inner.js";
import type { Migration } from "../migrate/migration.js";
import type { Stages } from "../migrate/stages.js";
import { loadApi } from "./api.js";

/** In seconds. The SDK's default buckets are for milliseconds, and would put nearly every response in the first. */
const BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

interface Instruments {
  readonly provider: MeterProvider;
  readonly duration: Histogram;
  readonly shadows: Counter;
}

const measured = new WeakSet<Migration>();

/**
 * Feeds a migration's responses, shadows and shares to OpenTelemetry's global meter.
 * @example
 * measureMigration(migration(app, { stages: { "*": "shadow" } }));
 */
export function measureMigration(move: Migration): void {
  const { events, stages } = innerMigration(move, "measureMigration()");
  const { metrics } = loadApi();
  if (measured.has(move)) return;
  measured.add(move);
  let made = makeInstruments(metrics.getMeterProvider(), stages);
  // Instruments that were made before the SDK started would never record anything.
  const instruments = (): Instruments => {
    const provider = metrics.getMeterProvider();
    if (provider !== made.provider) made = makeInstruments(provider, stages);
    return made;
  };
  events.watch({
    onAnswer: ({ route, side, status, ms, health }) =>
      instruments().duration.record(ms / 1000, {
        "ratpack.route": route,
        "ratpack.side": side,
        "http.response.status_code": status,
        ...(health === "failed" && { "error.type": status >= 500 ? String(status) : "broken off" }),
      }),
    onShadow: ({ route, verdict }) =>
      instruments().shadows.add(1, { "ratpack.route": route, "ratpack.verdict": verdict.kind }),
  });
}

function makeInstruments(provider: MeterProvider, stages: Stages): Instruments {
  const meter = provider.getMeter("ratpack-ts");
  meter
    .createObservableGauge("ratpack.migration.share", {
      description: "The share of a route's traffic that its new side is given",
    })
    .addCallback((gauge) => {
      for (const [route, stage] of stages.all()) {
        gauge.observe(typeof stage === "number" ? stage : Number(stage === "live"), { "ratpack.route": route });
      }
    });
  return {
    provider,
    duration: meter.createHistogram("ratpack.migration.duration", {
      description: "The time from a migration's link to the end of the response",
      unit: "s",
      advice: { explicitBucketBoundaries: BUCKETS },
    }),
    shadows: meter.createCounter("ratpack.migration.shadows", { description: "Shadows, by their verdict" }),
  };
}
