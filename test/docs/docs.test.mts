import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "chai";
import { cases as expressCases } from "../compatibility/express-cases.mjs";
import { cases as koaCases } from "../compatibility/koa-cases.mjs";
import { compileFiles } from "../support/compile.mjs";
import { exportedNames } from "./exports.mjs";

const pages = [
  "README.md",
  "CHANGELOG.md",
  "CONTRIBUTING.md",
  ...readdirSync("docs").map((name) => `docs/${name}`),
].filter((name) => name.endsWith(".md"));
const read = (page) => readFileSync(page, "utf8");
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

describe("the docs", () => {
  it("have code that compiles", () => {
    const blocks = pages.flatMap((page) =>
      [...read(page).matchAll(/^```ts\n(.*?)^```/gms)].map(([, code], at) => [
        `${page.replace(/\W/g, "-")}-${at}.mts`,
        code,
      ]),
    );
    expect(blocks).to.have.length.above(10);
    expect(compileFiles(Object.fromEntries(blocks))).to.equal("");
  });

  it("have links that lead somewhere", () => {
    for (const page of pages) {
      for (const [link, path, anchor] of read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)) {
        const target = path ? join(dirname(page), path) : page;
        expect(existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)), `${page}: ${link}`).to.equal(
          true,
        );
      }
    }
  });

  it("list every export on the page for its entry point", () => {
    const sections = read("docs/api.md").split(/^## /m);
    const names = exportedNames();
    const isListed = ([name, entry]) =>
      new RegExp(`^\\| [^|]*\`${name}\``, "m").test(sections.find((one) => one.startsWith(`${entry}\n`)));
    expect(names).to.have.length.above(50);
    expect(names.filter((one) => !isListed(one))).to.eql([]);
  });

  it("repeat in the README only figures that the benchmark wrote", () => {
    const ratios = read("README.md").match(/(?<=\| )\d\.\d\d(?= \|)/gm);
    expect(ratios.filter((ratio) => !read("docs/performance.md").includes(`**${ratio}**`))).to.eql([]);
  });

  it("list exactly the packages that are compared", () => {
    const rows = read("docs/compatibility.md").match(/^\| (?!Package|---).*/gm);
    expect(rows).to.eql(
      [...expressCases, ...koaCases].map(({ packages, shows }) => `| ${packages.join(", ")} | ${shows} |`),
    );
  });
});
