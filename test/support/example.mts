import { spawn } from "node:child_process";
import { once } from "node:events";
import { afterTest } from "./hooks.mjs";
import { eventually } from "./kit.mjs";

/** Runs an example on a free port, as its own process. */
export async function runExample(name, env = {}) {
  const child = spawn(process.execPath, ["--import=tsx", `examples/${name}.mts`], {
    env: { ...process.env, PORT: "0", ...env },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  afterTest(() => child.kill("SIGKILL") && exited);
  let output = "";
  child.stdout.on("data", (data) => {
    output += data;
  });
  await Promise.race([once(child.stdout, "data"), exited]);
  const [url] = /http:\/\/127\.0\.0\.1:\d+/.exec(output);
  return { url, child, exited, printed: (pattern) => eventually(() => pattern.test(output)) };
}
