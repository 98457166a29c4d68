/** Why a command cannot do its work, in words for the user. It ends the command with exit code 2. */
export class Refusal extends Error {}
