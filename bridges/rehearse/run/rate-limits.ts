// A rehearsal sends far more requests than its recording has. It gets past a rate limiter by setting the app's clock ahead.
import { responseOf, type Turn } from "./player.js";

/** How far the clock goes on, in turn, if the limiter does not say how long to wait. */
const WAITS_MS = [61_000, 900_000, 3_600_000, 86_400_000];

export const isLimited = (turn: Turn): boolean => responseOf(turn).status === 429;

export class RateLimits {
  /** How far ahead the clock has been. */
  ahead = 0;

  /** `turn` was played with the clock `used` ahead. Plays it again until it is let through, or there is no more to try. */
  async pass(turn: Turn, used: number, play: (ahead: number) => Promise<Turn>): Promise<Turn> {
    let [latest, ahead] = [turn, used];
    for (const wait of WAITS_MS) {
      if (!isLimited(latest)) break;
      const seconds = Number(latest.outcome.headers.getHeader("retry-after"));
      ahead = seconds > 0 ? ahead + (seconds + 1) * 1000 : Math.max(ahead, this.ahead) + wait;
      latest = await play(ahead);
    }
    if (!isLimited(latest)) this.ahead = Math.max(ahead, this.ahead);
    return latest;
  }
}
