/** Replaces each half of a character, as `slice` may leave of an emoji. `encodeURIComponent` throws at one. */
export function wellFormed(text: string): string {
  return text.replace(/\p{Surrogate}/gu, "\uFFFD");
}
