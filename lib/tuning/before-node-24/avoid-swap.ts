// Before Node 24, even a few objects whose prototype was swapped slow Node's HTTP code for all the others.
import { type MessageClasses, messageClasses, type Prototypes } from "../message-classes.js";
import { IS_BEFORE_NODE_24 } from "./version.js";

/** For a request and response that are about to be given these prototypes. Node's own, where that swap is cheap. */
export function classesForSwap(prototypes: Prototypes): MessageClasses {
  return messageClasses(IS_BEFORE_NODE_24 ? prototypes : undefined);
}
