// The app's process. It answers the command's questions, one at a time.
import { rmSync } from "node:fs";
import { asError, attempt } from "../../../../lib/http/errors/thrown.js";
import { Refusal } from "../refusal.js";
import type { Question, Questions, Reply } from "../run/messages.js";
import type { Tables } from "../stores/store.js";
import { AppUnderTest } from "./app-under-test.js";

const app = new AppUnderTest();
/** What to put back if the command is killed, and the file with its copy. */
let found: { rows: Tables; file: string } | undefined;
let latest: Promise<unknown> = Promise.resolve();

const answers: Questions = {
  setUp: (setUp) => app.setUp(setUp),
  prepare: (conditions) => app.prepare(conditions),
  observe: (wantsRows) => app.observe(wantsRows),
  ping: async () => {},
  takeCoverage: async () => app.takeCoverage(),
  review: async () => app.review(),
  async keep(given) {
    found = given;
  },
  async restore(rows) {
    await app.rest();
    await app.rows?.restore(rows);
    found = undefined;
  },
};

const reply = (message: Reply): unknown => process.connected && process.send?.(message, () => {});

process.on("message", ({ id, kind, argument }: Question) => {
  latest = latest
    .then((): unknown => answers[kind](argument as never))
    .then(
      (value) => reply({ id, value }),
      (error) => {
        const [what, { stack, message }] = [
          kind === "setUp" ? "setUp failed" : "A store or state failed",
          asError(error),
        ];
        reply({ id, failure: error instanceof Refusal ? message : `${what}: ${stack}` });
      },
    );
});

// The command is done with this process, or has been killed. Whatever the app has started goes too.
process.on("disconnect", async () => {
  // The command's pipes may be gone.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  try {
    if (!found) return;
    const { rows, file } = found;
    await latest;
    await answers.restore(rows);
    rmSync(file, { force: true });
  } finally {
    process.on("exit", () => attempt(() => process.kill(-process.pid, "SIGKILL")));
    process.exit();
  }
});
