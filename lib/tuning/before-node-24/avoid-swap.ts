// Before Node 24, even a few objects whose prototype was swapped slow Node's HTTP code for all the others.
import { type MessageClasses, messageClasses, type Prototypes, swappingClasses } from "../message-classes.js";
import { IS_BEFORE_NODE_24 } from "./version.js";

/** For making a request and response beside those of a host that swaps prototypes. */
export const classesBesideHost: (prototypes: Prototypes) => MessageClasses = IS_BEFORE_NODE_24
  ? messageClasses
  : swappingClasses;
