import zlib from "node:zlib";
import { expect } from "chai";
import { loggedApp } from "../../../support/kit.mjs";
import { everywhere } from "../../../support/placements.mjs";
import { HOST, listen } from "../../../support/wire.mjs";

const TEXT = "the upstream's text";
const gzipped = zlib.gzipSync(TEXT);
const ENCODED = {
  gzip: gzipped,
  GZIP: gzipped,
  br: zlib.brotliCompressSync(TEXT),
  "gzip, br": zlib.brotliCompressSync(gzipped),
  "gzip, identity": gzipped,
  "gzip,": gzipped,
  "gzip, dcb": Buffer.from("unknown"),
  dcb: Buffer.from("unknown"),
  // One frame with one block that is stored as it is, since Node 20 cannot write zstd.
  zstd: Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0x20, TEXT.length, (TEXT.length << 3) | 1, 0, 0, ...Buffer.from(TEXT)]),
};

everywhere("a Response from fetch()", (place) => {
  const proxyOf = async (upstream) => {
    const port = await listen(upstream);
    return place(loggedApp().get("/", () => fetch(`http://${HOST}:${port}`)));
  };

  it("has its Content-Encoding exactly when its bytes are still encoded", async () => {
    let coding = "";
    const { call } = await proxyOf((_req, res) => res.setHeader("content-encoding", coding).end(ENCODED[coding]));
    for (coding of Object.keys(ENCODED)) {
      const { headers, bytes } = await call("GET /");
      const expected = headers["content-encoding"] === coding ? ENCODED[coding] : Buffer.from(TEXT);
      expect(bytes, coding).to.eql(expected);
    }
  });

  it("does not look whole if the upstream broke off", async () => {
    const { call } = await proxyOf((_req, res) => res.write("first", () => res.destroy()));
    expect(
      await call("GET /").then(
        ({ status }) => status,
        () => 500,
      ),
    ).to.equal(500);
  });
});
