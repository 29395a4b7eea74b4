import { figure, type Rate } from "./results.js";

const WIDTH = 760;
const LABEL_EDGE = 280;
const LONGEST_BAR = 400;
const BAR = 13;

// It paints its own background, since the page around an image may not follow the system's colour scheme.
const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #1f2328; dominant-baseline: central }
  .title { font-size: 15px; font-weight: 600 }
  .small { font-size: 11.5px }
  .paper { fill: #fff; stroke: #d1d9e0 }
  .baseline { fill: #818b98 } .SQLite { fill: #1f6feb } .PostgreSQL { fill: #3bb3a5 } .peer { fill: #d9822b }
  @media (prefers-color-scheme: dark) { text { fill: #e6edf3 } .paper { fill: #0d1117; stroke: #3d444d } }`;

const LEGEND: Record<Rate["group"], string> = {
  baseline: "No check",
  SQLite: "Outpass, SQLite",
  PostgreSQL: "Outpass, PostgreSQL",
  peer: "Peers",
};

const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function legend(rates: Rate[]): string[] {
  const used = Object.entries(LEGEND).filter(([group]) => rates.some((rate) => rate.group === group));
  let x = 20;
  return used.map(([group, label]) => {
    const swatch = `<rect class="${group}" x="${x}" y="47" width="11" height="11" rx="2"/>`;
    const text = `<text class="small" x="${x + 17}" y="53">${label}</text>`;
    x += 44 + label.length * 6;
    return swatch + text;
  });
}

/** Horizontal bars on one linear scale. Rates with one name share a label. */
export function chart(rates: Rate[]): string {
  const fastest = Math.max(...rates.map((rate) => rate.perSecond));
  const order = (rate: Rate): number => (rate.group === "peer" ? 1 : 0);
  const names = new Set(rates.toSorted((one, other) => order(one) - order(other)).map((rate) => rate.name));
  const shapes: string[] = [];
  let y = 78;
  for (const name of names) {
    const bars = rates.filter((rate) => rate.name === name);
    const middle = y + (bars.length * (BAR + 1)) / 2;
    shapes.push(`<text x="${LABEL_EDGE - 10}" y="${middle}" text-anchor="end">${escaped(name)}</text>`);
    for (const { group, perSecond } of bars) {
      const length = Math.max(1, Math.round((perSecond / fastest) * LONGEST_BAR));
      shapes.push(
        `<rect class="${group}" x="${LABEL_EDGE}" y="${y}" width="${length}" height="${BAR}" rx="2"/>`,
        `<text class="small" x="${LABEL_EDGE + length + 6}" y="${y + BAR / 2}">${figure(perSecond)}</text>`,
      );
      y += BAR + 1;
    }
    y += 10;
  }
  const title = "Requests per second on one core (longer is better)";
  const height = y + 8;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    `<title>${title}</title>`,
    `<style>${STYLE}\n</style>`,
    `<rect class="paper" x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="8"/>`,
    `<text class="title" x="20" y="26">${title}</text>`,
    ...legend(rates),
    ...shapes,
    "</svg>\n",
  ].join("\n");
}
