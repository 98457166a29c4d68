// Starts, pauses and ends the process of a server, on the first core.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const SERVE = fileURLToPath(new URL("serve.mjs", import.meta.url));

// V8 takes a paused server for an idle one. It would then shrink the heap, and with that throw away what the warm-up compiled.
const NEVER_IDLE = "--no-memory-reducer";

/** The cores that this process may run on, two at most from each range. */
export function cores() {
  const [, list] = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync("/proc/self/status", "utf8"));
  return list.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return first < last ? [first, first + 1] : [first];
  });
}

/** `side` is what serve.mjs is to run. */
export async function start(node, side) {
  const scratch = mkdtempSync(join(tmpdir(), "ratpack-bench-server-"));
  const child = spawn("taskset", ["-c", cores()[0], node, NEVER_IDLE, SERVE, JSON.stringify(side)], {
    cwd: scratch,
    env: { ...process.env, NODE_ENV: "production", NODE_RED_DISABLE_TELEMETRY: "1", NO_UPDATE_NOTIFIER: "1" },
    stdio: ["ignore", process.stderr, "inherit", "ipc"],
  });
  const exited = once(child, "exit");
  const end = () => {
    process.off("exit", end);
    child.kill("SIGKILL"); // A paused process heeds no other.
    rmSync(scratch, { recursive: true, force: true });
  };
  process.on("exit", end);

  const hear = async () => {
    const heard = once(child, "message", { signal: AbortSignal.timeout(120_000) });
    const [message] = await Promise.race([heard, exited.then(() => [])]);
    if (!message) throw new Error(`${side.name} has exited`);
    return message;
  };
  return {
    ...side,
    scratch,
    ...(await hear()),
    order: (...order) => child.send(order) && hear(),
    pause: () => child.kill("SIGSTOP"),
    resume: () => child.kill("SIGCONT"),
    end,
  };
}
