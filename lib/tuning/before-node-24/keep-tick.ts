// On Node 20 and 22, `process.nextTick` becomes four times as slow, for good, once a full collection has found no
// tick waiting: V8 then forgets the shape of a tick's record. A request takes many ticks, so that costs a server
// about a tenth of its rate. One record that stays alive keeps the shape.
import { executionAsyncResource } from "node:async_hooks";
import { IS_BEFORE_NODE_24 } from "./version.js";

let kept: object | undefined;

export function keepOneTick(): void {
  if (kept || !IS_BEFORE_NODE_24) return;
  process.nextTick(() => {
    kept ??= executionAsyncResource();
  });
}
