// How long the compiler takes over a generated app.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { median } from "./measure.mjs";

const HEAD = `import { App, type Context, pass } from "ratpack-ts";
const signIn = async ({ req }: Context) => pass({ user: { name: req.header("x-name") ?? "" } });
const app = App.withState({ version: 1 }).use(signIn);`;

const route = (n) => `app.get("/things${n}/:id/parts/:part${n}",
  ({ params }) => pass({ thing${n}: params.id }),
  ({ state, params, app }) => ({ by: state.user.name, id: state.thing${n}, part: params.part${n}, v: app.state.version }));`;

export function secondsToCheck(routes) {
  // Inside the package, where "ratpack-ts" names it.
  const folder = mkdtempSync(fileURLToPath(new URL("../dist/type-check-", import.meta.url)));
  try {
    const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: "nodenext", types: ["node"] };
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
    writeFileSync(join(folder, "app.mts"), [HEAD, ...Array.from({ length: routes }, (_, n) => route(n))].join("\n"));
    const tsc = fileURLToPath(new URL("../node_modules/.bin/tsc", import.meta.url));
    const time = () => {
      const began = performance.now();
      execFileSync(tsc, ["-p", folder], { stdio: "inherit" });
      return (performance.now() - began) / 1000;
    };
    return median([time(), time(), time()]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
