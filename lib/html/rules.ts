// What a value may be at each position of a template.
import type { Position } from "./positions.js";

/**
 * - `escaped`: any text, once it is escaped.
 * - `url`: the same, unless it makes a URL that runs a script.
 * - `names`: words such as `checked`, which can add no attribute with a value.
 * - `css`: words, numbers and colours.
 * - `trusted`: no text at all.
 */
export type Rule = { readonly allows: "escaped" | "url" | "names" | "css" | "trusted"; readonly place: string };

const URL_ATTRIBUTES = /^(?:(?:xlink:)?href|src|(?:form)?action|data|poster|cite|background|ping|to|from|values)$/;

/** `after` is the template's text behind the value. */
export function ruleAt({ state, tag, attribute, value }: Position, after: string): Rule {
  if (state === "raw text" && (tag === "script" || tag === "style")) return { allows: "trusted", place: `a ${tag}` };
  if (state === "text" || state === "comment" || state === "raw text") return { allows: "escaped", place: "text" };
  if (state === "before value" || state === "unquoted") return { allows: "trusted", place: "an unquoted attribute" };
  if (state === "tag name" || state === "in tag") {
    const isName = /^[^\s/>=]*\s*=/.test(after) || (state === "tag name" && !/[a-z]/.test(tag));
    return isName ? { allows: "trusted", place: "a name" } : { allows: "names", place: "a tag, outside quotes" };
  }
  const place = `the attribute ${attribute}`;
  if (attribute.startsWith("on") || attribute === "srcdoc") return { allows: "trusted", place };
  if (attribute === "style") return { allows: "css", place };
  if (!URL_ATTRIBUTES.test(attribute)) return { allows: "escaped", place };
  if (isScriptUrl(value)) return { allows: "trusted", place: "a javascript: URL" };
  return { allows: /[/?#:]/.test(value) ? "escaped" : "url", place };
}

/** Browsers drop white space and control characters from a scheme. */
export function isScriptUrl(url: string): boolean {
  return /^(?:java|vb)script:/i.test(url.replace(/[^!-\uffff]/g, ""));
}

export function isAllowedText({ allows }: Rule, { state }: Position, text: string): boolean {
  if (allows === "css") return /^(?:[\w\s#%.,+-]|\b(?:rgba?|hsla?)\([\d\s%.,/]*\))*$/.test(text);
  // Straight after a tag's name, a word would make another name of it.
  return allows === "names" && /^[\w\s-]*$/.test(text) && (state !== "tag name" || /^(?:\s|\d*$)/.test(text));
}
