/** The requests of one side, and how many of them failed. */
export interface Failures {
  readonly requests: number;
  readonly failed: number;
}

/**
 * If two sides were alike, the chance that at least so many of all failures would fall to the first. This is Fisher's
 * exact test, which goes by the split of traffic that was seen. It gives 1 if the first side does no worse.
 */
export function chanceOfBeingAlike(first: Failures, second: Failures): number {
  if (first.failed * second.requests <= second.failed * first.requests) return 1;
  const failed = first.failed + second.failed;
  const allWays = logChoose(first.requests + second.requests, failed);
  let chance = 0;
  for (let some = first.failed; some <= Math.min(failed, first.requests); some++) {
    const term = Math.exp(logChoose(first.requests, some) + logChoose(second.requests, failed - some) - allWays);
    chance += term;
    if (term <= chance * 1e-6) break; // The terms only fall from here.
  }
  return chance;
}

function logChoose(all: number, some: number): number {
  return logFactorial(all) - logFactorial(some) - logFactorial(all - some);
}

/** By Stirling's series, which is off by under 1 in 10,000 from 2 on. */
function logFactorial(n: number): number {
  return n < 2 ? 0 : n * Math.log(n) - n + Math.log(2 * Math.PI * n) / 2 + 1 / (12 * n) - 1 / (360 * n ** 3);
}
