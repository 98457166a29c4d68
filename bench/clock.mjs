// Makes `performance.now` stand still between turns. A limit on shadows would otherwise save up its allowance
// during the other side's turn, and run twice as many in each second of load.
export function pausableClock() {
  const real = performance.now.bind(performance);
  let skipped = 0;
  let pausedAt;
  performance.now = () => (pausedAt ?? real()) - skipped;
  return {
    pause() {
      pausedAt ??= real();
    },
    resume() {
      if (pausedAt) skipped += real() - pausedAt;
      pausedAt = undefined;
    },
  };
}
