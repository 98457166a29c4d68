/** Why a command cannot do its work, in words for the user. It ends the command with exit code 2. */
export class Refusal extends Error {}

export function refuseProduction(): void {
  if (process.env.NODE_ENV?.trim().toLowerCase() !== "production") return;
  throw new Refusal(
    "NODE_ENV is production, and a rehearsal writes to the app's database. Run it as you run your tests.",
  );
}
