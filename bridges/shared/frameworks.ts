import type { Home, Step } from "../../lib/bridge.js";

/** Express and Connect middleware are one kind: `(req, res, next)`. */
export type Framework = "connect" | "koa";

/** A step that runs code of one of them. */
export interface FrameworkStep extends Step {
  readonly framework: Framework;
}

/** A home app, which can also have its own middleware run as steps. */
export interface FrameworkHome extends Home {
  /** With `writesPage`, a miss or an error that comes out of them gets the app's own page. */
  stepsOf(middleware: readonly object[], writesPage: boolean): Step[];
}

/** Tests for `chain.allowOnly`. */
export const IS_STEP_OF: Record<Framework, (step: Step) => boolean> = {
  connect: (step) => (step as Partial<FrameworkStep>).framework === "connect",
  koa: (step) => (step as Partial<FrameworkStep>).framework === "koa",
};

/** For messages. */
export function describeBridged(middleware: { name: string } | undefined): string {
  return middleware?.name ? `The bridged link "${middleware.name}"` : "A bridged link";
}
