import { spawn } from "node:child_process";
import { once } from "node:events";
import { afterTest } from "./hooks.mjs";
import { HOST } from "./wire.mjs";

/** Serves, in a process of its own, the `app` that this CommonJS source declares. `exited` gives its code and signal. */
export async function serveProgram(source) {
  const program = `${source}; app.serve("${HOST}:0").then(({ port }) => console.log(String(port)));`;
  const child = spawn(process.execPath, ["--no-warnings", "-e", program]);
  const exited = once(child, "close");
  afterTest(() => child.kill("SIGKILL") && exited);
  const served = { port: 0, exited, stderr: "" };
  child.stderr.on("data", (data) => {
    served.stderr += data;
  });
  const [printed] = await Promise.race([once(child.stdout, "data"), exited]);
  if (!Buffer.isBuffer(printed)) throw new Error(`The program did not start: ${served.stderr}`);
  return Object.assign(served, { port: Number(printed) });
}
