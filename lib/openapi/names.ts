/** The name itself if it is free, or else the first free one of `name_2`, `name_3` and so on. */
export function unusedName(name: string, isTaken: (candidate: string) => boolean): string {
  let candidate = name;
  for (let count = 2; isTaken(candidate); count++) candidate = `${name}_${count}`;
  return candidate;
}
