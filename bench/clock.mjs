// Lets `performance.now` be set to the time that the server has been under load. A limit on shadows would otherwise
// save up its allowance between turns, and run more in each second of load than its row says.
export function settableClock() {
  const real = performance.now.bind(performance);
  const start = real();
  let skipped = 0;
  performance.now = () => real() - skipped;
  return (seconds) => {
    skipped = real() - start - seconds * 1000;
  };
}
