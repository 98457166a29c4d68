// The fleet's stages live in one Redis hash: redis-cli hset stages "POST /orders" 0.1
import { setTimeout as sleep } from "node:timers/promises";
import type { Migration, Rollback, Stage } from "ratpack-ts/migrate";
import { createClient } from "redis";

const HASH = "stages";
const POLL_MS = Number(process.env.POLL_MS ?? 1000);

// With no queue, a command fails at once while Redis is down. The client reconnects by itself.
const redis = createClient({ url: process.env.REDIS_URL ?? "redis://127.0.0.1:6379", disableOfflineQueue: true });
redis.on("error", (error) => console.error(`Redis: ${error.message}`));

/** Routes that are off in this worker, until Redis has been told so. */
const unsaved = new Set<string>();

/** The next poll writes it to the hash, or the first one after Redis is back. */
export function shareRollback({ route, ratpack }: Rollback): void {
  console.error(`${route} is off: its new side failed ${ratpack.failed} of ${ratpack.requests} requests`);
  unsaved.add(route);
}

/** Waits for Redis and reads the stages once, then polls in the background. */
export async function followStages(move: Migration): Promise<void> {
  await redis.connect();
  await poll(move);
  void (async () => {
    while (await sleep(POLL_MS, true)) await poll(move);
  })();
}

async function poll(move: Migration): Promise<void> {
  try {
    for (const route of unsaved) {
      await redis.hSet(HASH, route, "off");
      unsaved.delete(route);
    }
    const fields = Object.entries(await redis.hGetAll(HASH));
    move.setStages(Object.fromEntries(fields.map(([route, text]) => [route, parseStage(text)])));
  } catch (error) {
    console.error(`Keeping the last stages. ${error}`);
  }
}

/** Redis holds only text. `setStages` refuses any that is not a stage. */
function parseStage(text: string): Stage {
  return /^[\d.]+$/.test(text) ? Number(text) : (text as Stage);
}
