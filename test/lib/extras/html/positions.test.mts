import { expect } from "chai";
import { html } from "ratpack-ts";

const [text, SCRIPT] = ["a b=c", "javascript:alert(1)"];

describe("html throws at text in", () => {
  for (const [place, make] of Object.entries({
    "an unquoted attribute": () => html`<p class=${text}>`,
    "the rest of an unquoted attribute": () => html`<p class = a${text}>`,
    "an event attribute": () => html`<p ONclick="go('${text}')">`,
    srcdoc: () => html`<iframe srcdoc="${text}"></iframe>`,
    "a script": () => html`<SCRIPT type="module">"</p>", "${text}"</SCRIPT>`,
    "a style": () => html`<style>p { color: ${text} }</style>`,
    "a style attribute": () => html`<p style="color: ${"red; background: url(/a)"}">`,
    "a tag": () => html`<p ${"onclick=go()"}>`,
    "a tag's name": () => html`<${"script"}>`,
    "an attribute's name": () => html`<p ${"onclick"}="go()">`,
    "a javascript: URL": () => html`<a href="javascript:go('${text}')">`,
    "a list in a script": () => html`<script>${[text]}</script>`,
    "a template that is nested in a script": () => html`<script>${html`${text}`}</script>`,
    "a nested event attribute": () => html`<p ${html`onclick="${text}"`}>`,
    "a script that a nested template opened": () => html`${html`<script>`}${text}</script>`,
    "a script after an SVG's empty title": () => html`<svg><title/></svg><script>${text}</script>`,
  })) {
    it(place, () => expect(make).to.throw(TypeError, /html\.raw|must close/));
  }
});

describe("html lets no javascript: URL through", () => {
  for (const [place, make] of Object.entries({
    "in a link": (url) => html`<a href="${url}">`,
    "in a form": (url) => html`<form ACTION=' ${url}'><button formaction="${url}">`,
    "in two values": (url) => html`<a href="${url.slice(0, 4)}${url.slice(4)}">`,
    "in a list": (url) => html`<a href="${[...url]}">`,
    "in a nested template": (url) => html`<a ${html`href="${url}"`}><a href="${html`${url}`}">`,
    "after a URL of one value": (url) => html`<a href="${"/a"}"></a><a href="${url}">`,
    "after a URL of two values": (url) => html`<img src="${"/img"}/${"a.png"}"><a href="${url}">`,
  })) {
    it(place, () => {
      for (const url of [SCRIPT, "JaVa\tScript:alert(1)", `\u0001 ${SCRIPT}`])
        expect(String(make(url)))
          .to.include("about:invalid")
          .and.not.match(/java\s*script:/i);
    });
  }
});

describe("html takes", () => {
  const cases = [
    ["other URLs", html`<a href="${"https://a.test/?a&b"}">`, '<a href="https://a.test/?a&amp;b">'],
    ["any text later in a URL", html`<a href="/find?q=${SCRIPT}">`, `<a href="/find?q=${SCRIPT}">`],
    ["numbers anywhere", html`<h${2} id=${3}><script>go(${4})</script>`, "<h2 id=3><script>go(4)</script>"],
    ["a boolean attribute", html`<input ${"checked"}${false}>`, "<input checked>"],
    [
      "a colour or a length",
      html`<p style="color: ${"#f00"}; width: ${"50%"}">`,
      '<p style="color: #f00; width: 50%">',
    ],
    ["nested attributes", html`<p ${html`title="${"<"}"`}>`, '<p title="&lt;">'],
    ["text after a script", html`<script>a < b</script>${"<"}`, "<script>a < b</script>&lt;"],
    [
      "text in a comment, title or textarea",
      html`<!-- <a b=${"<"} --><title>${"<"}</title>`,
      "<!-- <a b=&lt; --><title>&lt;</title>",
    ],
    ["a less-than sign in text", html`1 < ${text}`, "1 < a b=c"],
    ["no value in an unquoted attribute", html`<p a=${null} b>`, '<p a="" b>'],
    [
      "html.raw anywhere",
      html`<a href="${html.raw(SCRIPT)}" onclick="${html.raw("go()")}">`,
      `<a href="${SCRIPT}" onclick="go()">`,
    ],
  ];
  for (const [name, page, expected] of cases) it(name, () => expect(String(page)).to.equal(expected));

  it("a nested icon that has an empty title", () => {
    expect(String(html`<p>${html`<svg><title/></svg>`}</p>`)).to.equal("<p><svg><title/></svg></p>");
  });
});
