import { execFileSync } from "node:child_process";
import { expect } from "chai";

describe("the record of a tick", () => {
  /** Whether the first tick after `setUp` is still there after a full collection. */
  function isKeptAfter(setUp) {
    const program = `
      const { App } = require("ratpack-ts");
      let first;
      const init = (_id, type, _trigger, record) => void (type === "TickObject" && (first ??= new WeakRef(record)));
      require("node:async_hooks").createHook({ init }).enable();
      ${setUp};
      process.nextTick(() => {});
      setTimeout(() => (gc(), console.log(first.deref() !== undefined)));`;
    return JSON.parse(execFileSync(process.execPath, ["--expose-gc", "-e", program], { encoding: "utf8" }));
  }

  it("is kept once there is an app, on the versions of Node that need it", () => {
    expect([isKeptAfter(""), isKeptAfter("new App()")]).to.eql([
      false,
      Number.parseInt(process.versions.node, 10) < 24,
    ]);
  });
});
