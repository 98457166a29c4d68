import { expect } from "chai";
import { App, reply } from "ratpack-ts";

const JSON_TYPE = "application/json; charset=utf-8";

describe("the content type that a body implies", () => {
  it("shows in the response's headers until it is deleted", () => {
    const [read, emptied] = [reply({}).headers, reply({}).headers];
    emptied.delete("content-type");
    expect([read.get("content-type"), emptied.has("content-type")]).to.eql([JSON_TYPE, false]);
  });

  it("yields to resHeaders, unless a link has set that same type", async () => {
    async function sent(use) {
      const app = new App().get("/", ({ resHeaders }) => {
        const response = reply({});
        resHeaders.set("content-type", "text/csv");
        use(response.headers);
        return response;
      });
      return (await app.fetch(new Request("http://app.test/"))).headers.get("content-type");
    }
    expect(await sent((headers) => headers.get("content-type"))).to.equal("text/csv");
    expect(await sent((headers) => headers.set("content-type", headers.get("content-type")))).to.equal(JSON_TYPE);
  });
});
