// Sets the time that the app sees. Timers and `performance.now()` are left alone.

/** The clock stands still, so that both sides see the same time. After this long it runs, for code that waits for it. */
const STILL_MS = 2000;

const RealDate = Date;
const realNow = Date.now;
let setting: { time: number; at: number } | undefined;
let offset = 0;

function now(): number {
  if (!setting) return realNow() + offset;
  return setting.time + Math.max(0, Math.floor(performance.now() - setting.at - STILL_MS));
}

/** With no `time`, the clock is the real one. It is `ahead` of either by so many milliseconds. */
export function setClock(time: number | undefined, ahead: number): void {
  setting = time === undefined ? undefined : { time: time + ahead, at: performance.now() };
  offset = ahead;
}

export function installClock(): void {
  const FakeDate: DateConstructor = new Proxy(RealDate, {
    construct: (_date, args, target) =>
      Reflect.construct(RealDate, args.length > 0 ? args : [now()], target === FakeDate ? RealDate : target),
    apply: () => new RealDate(now()).toString(),
  });
  RealDate.now = now;
  RealDate.prototype.constructor = FakeDate;
  globalThis.Date = FakeDate;
}
