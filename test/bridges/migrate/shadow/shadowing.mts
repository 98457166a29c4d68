import { migration } from "ratpack-ts/migrate";
import { eventually } from "../../../support/kit.mjs";
import { listen, send } from "../../../support/wire.mjs";

/** Shadows all of an app. `visit` waits for its request's verdict: "same", "differs", or the reason for a skip. */
export async function shadowing(app, hostOf, options = {}) {
  const differences = [];
  const move = migration(app, { stages: { "*": "shadow" }, onDifference: (one) => differences.push(one), ...options });
  const port = await listen(hostOf(move.link));
  const verdicts = () =>
    move
      .report()
      .flatMap((row) =>
        Object.entries({ same: row.compared - row.differences, differs: row.differences, ...row.skipped }).flatMap(
          ([verdict, count]) => Array(count).fill(verdict),
        ),
      );
  const visit = async (path, headers = {}) => {
    const before = verdicts().length;
    const answer = await send(port, `GET ${path}`, { headers });
    await eventually(() => verdicts().length > before);
    return answer;
  };
  return { move, port, visit, verdicts, differences };
}
