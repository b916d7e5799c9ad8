// A uPlot chart over days or dates, with shaded spans and level lines.

import { fill } from "../dom.js";
import { compact, epochDay, longDate, number, when } from "../format.js";

/** Okabe and Ito's colours, with the yellow that is faint on white left out. */
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

const DAY = 86_400;
const INK = "#46525e";
const FONT = "12px system-ui, sans-serif";
const AXIS = { stroke: INK, font: FONT, labelFont: `600 ${FONT}`, grid: { stroke: "#e9edf1", width: 1 }, ticks: { show: false } };

function dateTicks(_plot, ticks, _axis, _space, gap) {
  return ticks.map((seconds) => {
    const at = new Date(seconds * 1000);
    const [day, month, year] = longDate(at).split(" ");
    if (gap < DAY) return `${day} ${month}\n${at.toISOString().slice(-13, -8)}`;
    return gap < 28 * DAY ? `${day} ${month}\n${year}` : `${month}\n${year}`;
  });
}

function valueScale(log, levels) {
  const range = (_plot, least, most) => {
    const low = Math.min(least ?? Infinity, ...levels);
    const high = Math.max(most ?? -Infinity, ...levels);
    if (!log) return [Math.min(0, low), high > 0 ? high * 1.08 : 1];
    if (!(high > 0)) return [1, 10];
    const top = Math.floor(Math.log10(high)) + 1;
    // A wave's tail falls through hundreds of decades, which would flatten everything else.
    return [10 ** Math.max(Math.floor(Math.log10(low)), Math.min(-1, top - 4)), 10 ** top];
  };
  return { distr: log ? 3 : 1, range };
}

function valueAxis(scale, label, more) {
  const values = (_plot, ticks) => ticks.map((tick) => (tick == null ? "" : compact(tick)));
  return { ...AXIS, scale, label, values, size: 52, labelSize: 18, ...more };
}

function paint(plot, draw) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  Object.assign(ctx, { font: `${12 * uPlot.pxRatio}px system-ui, sans-serif`, textBaseline: "top", textAlign: "left" });
  draw(ctx, bbox, uPlot.pxRatio);
  ctx.restore();
}

const shade = (spans, toX) => (plot) => paint(plot, (ctx, box, px) => {
  const names = [...new Set(spans.map(({ name }) => name))];
  const labelled = new Set();
  for (const { name, from, to } of spans) {
    const [left, right] = [from, to].map((day) => plot.valToPos(toX(day), "x", true));
    ctx.fillStyle = "rgb(90 110 135 / 11%)";
    ctx.fillRect(left, box.top, right - left, box.height);
    ctx.fillStyle = "#8795a5";
    ctx.fillRect(left, box.top, px, box.height);
    if (labelled.has(name)) continue;
    labelled.add(name);
    ctx.fillStyle = INK;
    const x = Math.min(left + 5 * px, box.left + box.width - ctx.measureText(name).width);
    ctx.fillText(name, x, box.top + (4 + 15 * (names.indexOf(name) % 8)) * px);
  }
});

const rule = (levels) => (plot) => paint(plot, (ctx, box, px) => {
  for (const { name, value, scale } of levels) {
    const y = plot.valToPos(value, scale, true);
    Object.assign(ctx, { strokeStyle: "#1c2733", fillStyle: "#1c2733", lineWidth: 1.5 * px, textAlign: "right" });
    ctx.setLineDash([2 * px, 3 * px]);
    ctx.beginPath();
    ctx.moveTo(box.left, y);
    ctx.lineTo(box.left + box.width, y);
    ctx.stroke();
    const label = [`${name}: ${number(value)}`, box.left + box.width - 4 * px, Math.max(box.top, y - 16 * px)];
    ctx.setLineDash([]);
    Object.assign(ctx, { strokeStyle: "#fff", lineWidth: 3 * px, lineJoin: "round" });
    ctx.strokeText(...label);
    ctx.fillText(...label);
  }
});

function seriesOptions({ label, colour, dash, dots, edge, scale = "y" }, values) {
  return {
    label,
    scale,
    stroke: colour,
    pxAlign: 0,
    width: edge ? 0 : dash ? 1.5 : 2.25,
    dash: dash?.map((length) => length * uPlot.pxRatio),
    class: edge ? "edge" : dash ? "dashed" : dots ? "dots" : null,
    points: { show: Boolean(dots), size: 5, fill: colour },
    ...(dots && { paths: () => null }),
    value: (_plot, _drawn, _series, row) => (row == null ? "" : number(values[row])),
  };
}

export class Chart {
  #node;
  #height;
  #plot = null;

  constructor(node, height = 380) {
    this.#node = node;
    this.#height = height;
    new ResizeObserver(() => {
      if (node.clientWidth && this.#plot?.width !== node.clientWidth) this.#plot?.setSize(this.#size());
    }).observe(node);
  }

  #size() {
    const width = this.#node.clientWidth;
    return { width, height: width < 560 ? Math.min(280, this.#height) : this.#height };
  }

  clear() {
    this.#plot?.destroy();
    this.#plot = null;
    fill(this.#node);
  }

  /** Lines have `time` in days and `values`. A band fills between two lines, by their positions. */
  draw({ lines, startDate, unit, log, spans = [], levels = [], bands = [] }) {
    // The page must not jump while the chart is replaced.
    this.#node.style.minHeight = `${this.#node.offsetHeight}px`;
    this.clear();
    const toX = (day) => (startDate ? (epochDay(startDate) + day) * DAY : day);
    const [days, ...columns] = uPlot.join(lines.map(({ time, values }) => [time, values]));
    const drawable = ({ scale = "y", edge }, value) =>
      log && scale === "y" && value != null && value <= 0 ? (edge ? 1e-9 : null) : value;
    const visible = levels.filter((level) => drawable(level, level.value) !== null);
    const levelsOn = (scale) => visible.filter((level) => level.scale === scale).map(({ value }) => value);
    const uses = (scale) => lines.some((line) => (line.scale ?? "y") === scale);
    this.#plot = new uPlot({
      ...this.#size(),
      padding: [12, uses("ratio") ? 0 : 18, 0, 0],
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
      cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
      scales: { x: { time: Boolean(startDate) }, y: valueScale(log, levelsOn("y")), ratio: valueScale(false, levelsOn("ratio")) },
      axes: [
        { ...AXIS, space: 64, ...(startDate ? { values: dateTicks, size: 44 } : { label: "Days from the start", size: 30 }) },
        valueAxis("y", unit, { show: uses("y"), ...(log && { filter: decadesOnly, grid: { ...AXIS.grid, filter: decadesOnly } }) }),
        valueAxis("ratio", "Reproduction number", { show: uses("ratio"), side: 1, size: 40, grid: { show: false } }),
      ],
      series: [
        { label: startDate ? "Date" : "Time", value: (_plot, _x, _series, row) => (row == null ? "" : when(days[row], startDate)) },
        ...lines.map((line, k) => seriesOptions(line, columns[k])),
      ],
      bands: bands.map(({ upper, lower, colour }) => ({ series: [upper + 1, lower + 1], fill: colour })),
      hooks: { drawClear: [shade(spans, toX)], draw: [rule(visible)] },
    }, [days.map(toX), ...columns.map((values, k) => values.map((value) => drawable(lines[k], value)))], this.#node);
    this.#node.style.minHeight = "";
    const canvas = this.#node.querySelector("canvas");
    const marks = [...new Set(spans.map((s) => `${s.name} shaded`)), ...visible.map((l) => `a line for ${l.name}`)];
    canvas.setAttribute("role", "img");
    canvas.setAttribute("aria-label", `${unit} over time: ${[...lines.map((line) => line.label), ...marks].join(", ")}`);
  }
}

function decadesOnly(_plot, ticks) {
  return ticks.map((tick) => (Math.abs(Math.log10(tick) - Math.round(Math.log10(tick))) < 1e-9 ? tick : null));
}
