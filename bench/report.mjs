// Turns results into tables, and finds the targets that they miss.
import { median } from "./measure.mjs";
import { BOUNDS, PRODUCT_FLOORS } from "./pairs.mjs";
import { products } from "./products.mjs";

const HOSTS = { express: "Express", koa: "Koa" };
const MEASURES = { p99: "p99", rss: "memory" };

export const whole = (number) => Math.round(number).toLocaleString("en");
export const table = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");

const spread = ({ low, high }) => `(${low.toFixed(2)}–${high.toFixed(2)})`;
const target = (ratio, floor) => (floor ? `${floor.toFixed(2)}${ratio < floor ? ", missed" : ""}` : "");

function cells(measure, show, mark = "") {
  if (Number.isNaN(measure.ratio)) return ["", ""];
  return [`${mark}${measure.ratio.toFixed(2)}${mark} ${spread(measure)}`, measure.sides.map(show).join(" / ")];
}

/** The median and the lowest ratio of each host whose products were all measured. */
function productRows(results, major) {
  return Object.entries(PRODUCT_FLOORS).flatMap(([host, floors]) => {
    const ratios = results.filter(({ product }) => product?.host === host).map(({ rate }) => rate.ratio);
    if (ratios.length < Object.values(products).filter((product) => product.host === host).length) return [];
    return Object.entries({ median: median(ratios), lowest: Math.min(...ratios) }).map(([kind, ratio]) => ({
      label: `${kind} of ${ratios.length} ${HOSTS[host]} products`,
      ratio,
      floor: floors[kind][major],
    }));
  });
}

/** `major` is the version of Node whose targets apply, if any do. */
export function report(results, major) {
  const rows = results.map((result) => ({ ...result, ratio: result.rate.ratio, floor: result.floor?.[major] }));
  const totals = productRows(results, major);
  const tables = [
    table(
      ["ratpack", "Against", "Rate ratio", "Requests a second", "Floor", "p99 ratio", "p99, ms", "Memory ratio", "MB"],
      rows.map(({ label, theirs, ratio, floor, rate, p99, rss }) => [
        label,
        theirs,
        ...cells(rate, whole, "**"),
        target(ratio, floor),
        ...cells(p99, (ms) => ms.toFixed(1)),
        ...cells(rss, (bytes) => whole(bytes / 1e6)),
      ]),
    ),
  ];
  if (totals.length > 0) {
    const lines = totals.map(({ label, ratio, floor }) => [label, `**${ratio.toFixed(2)}**`, target(ratio, floor)]);
    tables.push(table(["createServer", "Rate ratio", "Floor"], lines));
  }

  const misses = [];
  for (const row of [...rows, ...totals]) {
    if (row.ratio < row.floor) misses.push(`${row.label}: rate ${row.ratio.toFixed(3)}, under ${row.floor}`);
    for (const [measure, bound] of Object.entries((row.bounded && BOUNDS[major]) || {})) {
      const { ratio } = row[measure];
      if (ratio > bound) misses.push(`${row.label}: ${MEASURES[measure]} ${ratio.toFixed(3)}, over ${bound}`);
    }
  }
  return { tables, misses };
}
