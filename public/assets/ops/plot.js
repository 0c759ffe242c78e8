// Plots over time. A canvas says nothing to a keyboard or a screen reader, so each comes with its figures in a table.
import uPlot from "../../vendor/uplot.js";
import { aside, h, when } from "../page.js";
import { table } from "./table.js";

/** @typedef {{ label: string, points: [time: string, value: number | null][] }} Line */
/** @typedef {{ title: string, unit: string, lines: Line[], top?: number, format?: (time: string) => string }} Plot */

const HEIGHT = 200;
const HOUR_SECONDS = 3600;
export const MOST_LINES = 6;

/** @type {Set<uPlot>} */
const drawn = new Set();
const darkMode = matchMedia("(prefers-color-scheme: dark)");
darkMode.addEventListener("change", () => drawn.forEach((chart) => chart.redraw(false, true)));

/** @type {(name: string) => () => string} */
const colour = (name) => () => getComputedStyle(document.documentElement).getPropertyValue(name);

/** @type {(plot: Plot, width: number) => uPlot.Options} */
function optionsOf({ unit, lines, top }, width) {
  const rule = { stroke: colour("--line"), width: 1 };
  const axis = { stroke: colour("--soft"), grid: rule, ticks: rule };
  return {
    width,
    height: HEIGHT,
    cursor: { y: false, drag: { x: false } },
    scales: {
      // Left alone, the library stretches a single point over years.
      x: {
        range: ({ data: [times] }) => [(times[0] ?? 0) - HOUR_SECONDS, (times[times.length - 1] ?? 0) + HOUR_SECONDS],
      },
      y: { range: (_, least, most) => [Math.min(0, least * 1.1), top ?? (Math.max(0, most * 1.15) || 1)] },
    },
    axes: [
      { ...axis, space: 70 },
      { ...axis, size: 64, values: (_, ticks) => ticks.map((tick) => `${tick}${unit}`) },
    ],
    series: [
      {},
      ...lines.map(({ label }, index) => ({
        label,
        stroke: colour(`--plot-${index}`),
        width: 2,
        points: { show: true, size: 5, fill: colour(`--plot-${index}`) },
        /** @type {uPlot.Series.Value} */
        value: (_, value) => (Number.isFinite(value) ? `${value}${unit}` : "–"),
      })),
    ],
  };
}

/** @param {Plot} description */
export function plot(description) {
  const { title, unit, lines, format = when } = description;
  const caption = h("figcaption", {}, title);
  const times = [...new Set(lines.flatMap(({ points }) => points.map(([time]) => time)))].sort();
  const values = lines.map(({ points }) => new Map(points));
  // A null breaks the line, while a time that only other lines have is passed over.
  const series = values.map((byTime) => times.map((time) => byTime.get(time)));
  if (!series.flat().some(Number.isFinite)) return h("figure", {}, caption, aside("Nothing measured yet."));

  const frame = h("div", { class: "plot", role: "img", "aria-label": `${title}. The figures follow.` });
  /** @type {uPlot | undefined} */
  let chart;
  const observer = new ResizeObserver(() => {
    const width = frame.clientWidth;
    if (!frame.isConnected) {
      observer.disconnect();
      if (chart && drawn.delete(chart)) chart.destroy();
    } else if (chart) chart.setSize({ width, height: HEIGHT });
    else {
      const seconds = times.map((time) => Date.parse(time) / 1000);
      drawn.add((chart = new uPlot(optionsOf(description, width), [seconds, ...series], frame)));
    }
  });
  observer.observe(frame);

  /** @type {import("./table.js").Columns<string>} */
  const columns = { Time: format };
  lines.forEach(({ label }, index) => {
    columns[label] = (time) => values[index]?.get(time)?.toString().concat(unit) ?? "–";
  });
  const figures = h("details", {}, h("summary", {}, "Figures"), table(columns, times.toReversed()));
  return h("figure", {}, caption, frame, figures);
}
