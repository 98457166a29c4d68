// Draws each pair's ratio as a bar.
const [ROW, LEFT, UNIT, TOP] = [30, 520, 90, 56];

export function chart(results) {
  const width = LEFT + Math.max(...results.map(({ rate }) => rate.ratio)) * UNIT + 70;
  const height = TOP + results.length * ROW + 30;
  const bars = results.map(({ label, theirs, rate: { ratio } }, at) => {
    const y = TOP + at * ROW;
    const length = Math.round(ratio * UNIT);
    return [
      `<text x="${LEFT - 10}" y="${y + 15}" text-anchor="end">${label} <tspan fill="#667">÷ ${theirs}</tspan></text>`,
      `<rect x="${LEFT}" y="${y}" width="${length}" height="20" rx="2" fill="${ratio < 1 ? "#98a2b3" : "#2f6fde"}"/>`,
      `<text x="${LEFT + Math.max(length, UNIT) + 8}" y="${y + 15}" font-weight="600">${ratio.toFixed(2)}×</text>`,
    ].join("\n");
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${Math.round(width)} ${height}" font-family="sans-serif" font-size="12" fill="#1a1a22" role="img">
<title>Requests per second, as a multiple of the other server's</title>
<rect width="100%" height="100%" fill="#fff"/>
<text x="16" y="30" font-size="16" font-weight="600">Requests per second, as a multiple of the other server's</text>
${bars.join("\n")}
<path d="M${LEFT + UNIT} ${TOP - 6}V${height - 30}" stroke="#1a1a22" stroke-dasharray="3 3"/>
<text x="${LEFT + UNIT}" y="${height - 14}" text-anchor="middle" fill="#667">level</text>
</svg>
`;
}
