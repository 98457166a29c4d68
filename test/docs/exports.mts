import { readFileSync } from "node:fs";

const read = (file) => readFileSync(file, "utf8");

/** Each name that the package exports, types too, with the entry point that has it. */
export function exportedNames() {
  const { name, exports } = JSON.parse(read("package.json"));
  return Object.entries(exports)
    .filter(([, file]) => file.endsWith(".js"))
    .flatMap(([entry, file]) => {
      const text = read(file.replace(/\.js$/, ".d.ts"));
      const listed = [...text.matchAll(/^export (?:type )?\{(.*?)\}/gms)].flatMap(
        ([, list]) => list.match(/\w+(?=\s*(,|$))/g) ?? [],
      );
      const declared = text.match(/(?<=^export (declare )?(class|const|function|interface|type) )\w+/gm) ?? [];
      return [...listed, ...declared].map((exported) => [exported, name + entry.slice(1)]);
    });
}
