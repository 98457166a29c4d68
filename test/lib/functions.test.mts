import { execFileSync } from "node:child_process";
import { expect } from "chai";

const SCRIPT = `
const { App, events, file, html } = require("ratpack-ts");
const names = ["content-disposition", "cookie", "cookie-signature", "etag", "fresh", "mime-types", "range-parser"];
const app = new App({ secrets: ["secret"] })
  .get("/html", () => html\`<p>\`)
  .get("/events", () => events(["one"]))
  .get("/cookie", ({ cookies }) => [cookies.get("a")])
  .get("/signed", ({ cookies }) => [cookies.set("a", "1", { signed: true })])
  .get("/file", () => file("package.json"))
  .get("/download", () => file("package.json", { download: true }));
(async () => {
  const seen = new Set();
  const loaded = [];
  for (const [path, more] of JSON.parse(process.argv[1])) {
    await (await app.fetch(new Request("http://app.test" + path, { headers: { cookie: "a=1", ...more } }))).text();
    const added = names.filter((name) => require.resolve(name) in require.cache && !seen.has(name));
    for (const name of added) seen.add(name);
    loaded.push(added);
  }
  console.log(JSON.stringify(loaded));
})();`;

describe("the helpers' libraries", () => {
  it("are each loaded on first use", () => {
    const steps = [
      [["/html"], []],
      [["/events"], []],
      [["/cookie"], ["cookie"]],
      [["/signed"], ["cookie-signature"]],
      [["/file"], ["etag", "fresh", "mime-types"]],
      [["/file", { range: "bytes=0-1" }], ["range-parser"]],
      [["/download"], ["content-disposition"]],
    ];
    const output = execFileSync(process.execPath, ["-e", SCRIPT, JSON.stringify(steps.map(([request]) => request))]);
    expect(JSON.parse(String(output))).to.eql(steps.map(([, loaded]) => loaded));
  });
});
