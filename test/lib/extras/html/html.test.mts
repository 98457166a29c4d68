import { expect } from "chai";
import { halt, html, reply } from "ratpack-ts";
import { loggedApp } from "../../../support/kit.mjs";
import { places } from "../../../support/places.mjs";

describe("html", () => {
  const cases = [
    ["escapes text", html`<p title="${`"'`}">${"<&>"}</p>`, '<p title="&quot;&#39;">&lt;&amp;&gt;</p>'],
    ["keeps nested and raw markup", html`${html`<b>${"<"}</b>`}${html.raw("<hr>")}`, "<b>&lt;</b><hr>"],
    ["joins lists at any depth", html`${["<", [html`<i>`, null], new Set([1]), [2].values()]}`, "&lt;<i>12"],
    ["leaves out null, undefined and false only", html`${null}${undefined}${false}${0}${true}`, "0true"],
    ["escapes an object's own text", html`${{ toString: () => "<" }}${Buffer.from(">")}`, "&lt;&gt;"],
    ["takes any JSON", html`${JSON.parse('{"toString":1}')}${Object.create(null)}`, "[object Object]".repeat(2)],
    ["keeps a backslash that is no escape", html`C:\users`, "C:\\users"],
  ];
  for (const [name, page, text] of cases) it(name, () => expect(String(page)).to.equal(text));

  it("refuses a promise, and a call that is not a template", () => {
    expect(() => html`${Promise.reject(new Error("unheard"))}`).to.throw("Await it first");
    for (const text of ["<b>", ["<b>"]]) expect(() => html(text)).to.throw("template tag");
  });

  for (const [name, place] of places) {
    it(`is a page, or text inside JSON, ${name}`, async () => {
      const page = html`<p>${"é<"}</p>`;
      const call = await place(
        loggedApp()
          .get("/", () => page)
          .get("/halt", () => halt(reply(page, { status: 404 })))
          .get("/xml", () => reply(page, { headers: { "content-type": "image/svg+xml" } }))
          .get("/json", () => ({ page })),
      );
      const seen = async (path) => {
        const { status, headers, text } = await call(`GET ${path}`);
        return [status, headers["content-type"], text];
      };
      expect(await seen("/")).to.eql([200, "text/html; charset=utf-8", "<p>é&lt;</p>"]);
      expect(await seen("/halt")).to.eql([404, "text/html; charset=utf-8", "<p>é&lt;</p>"]);
      expect(await seen("/xml")).to.eql([200, "image/svg+xml", "<p>é&lt;</p>"]);
      expect((await seen("/json"))[2]).to.equal('{"page":"<p>é&lt;</p>"}');
    });
  }
});
