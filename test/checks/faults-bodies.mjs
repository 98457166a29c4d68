// Sends the bodies that cost most for their size, at the usual size and at ten times that, to a server with a
// 256 MB heap. A cost in proportion to the size grows about tenfold, and a quadratic one a hundredfold.
import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import { startSmallServer } from "./child.mjs";
import { clientFor } from "./faults-clients.mjs";

const MOST_GROWTH = 30;
/** Less CPU time than this is mostly noise. */
const LEAST_MS = 30;

const GZIPPED_FORM = { "content-type": "application/x-www-form-urlencoded", "content-encoding": "gzip" };
const MULTIPART = { "content-type": "multipart/form-data; boundary=cut" };
const PART = `--cut\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n${"a".repeat(30)}\r\n`;

/** Each sends a body of `times` the usual size to the app at `base`. */
const SHAPES = {
  async "gzipped a&a&…, too many fields"(client, base, times) {
    assert.match(await client.call(`${base}/form`, gzipSync("a&".repeat(500_000 * times)), GZIPPED_FORM), /^413 /);
  },
  async "gzipped a&a&…, up to the limit"(client, base, times) {
    const fields = 10_000 * times;
    assert.equal(await client.call(`${base}/form`, gzipSync("a&".repeat(fields)), GZIPPED_FORM), `200 ${fields}`);
  },
  async "many parts"(client, base, times) {
    const parts = 10_000 * times;
    assert.equal(await client.call(`${base}/form`, `${PART.repeat(parts)}--cut--`, MULTIPART), `200 ${parts}`);
  },
  async "long schema keys"(client, base, times) {
    const body = JSON.stringify({ ["k".repeat(55_000 * times)]: Array(25_000 * times).fill(1) });
    const answer = await client.call(`${base}/schema`, body);
    assert.match(answer, /^400 /);
    assert.ok(answer.length < 50_000, `The refusal has ${answer.length} characters`);
  },
  async "one-byte chunks"(client, base, times) {
    assert.equal(await client.drip(`${base}/bytes`, 1_000_000 * times), `${1_000_000 * times}`);
  },
};

export async function checkBodies(placement, isShort) {
  console.log(`Costly bodies: ${placement}`);
  const rows = [];
  for (const [shape, send] of Object.entries(SHAPES)) {
    // A server for each shape, so that the peak of memory is that shape's own.
    const server = await startSmallServer("faults-bodies-server.mjs", placement);
    const client = clientFor(placement, server.port);
    const costOf = async (times) => {
      const before = await server.ask("usage");
      await send(client, `/${Math.ceil(times)}`, times);
      const { ms, peak } = await server.ask("usage");
      return { ms: Math.round(ms - before.ms), peak };
    };
    await costOf(0.1); // The first request pays for loading code.
    const [small, large] = isShort ? [0.1, 1] : [1, 10];
    const [first, second] = [await costOf(small), await costOf(large)];
    const growth = second.ms / Math.max(first.ms, LEAST_MS);
    assert.ok(growth < MOST_GROWTH, `${shape}: ${first.ms} ms became ${second.ms} ms at ten times the size`);
    rows.push({
      placement,
      shape,
      [`CPU ms, ${small}×`]: first.ms,
      [`CPU ms, ${large}×`]: second.ms,
      "peak RSS, MB": second.peak,
    });
    client.close();
    server.stop();
  }
  return rows;
}
