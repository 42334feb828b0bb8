// A line chart whose legend reads the values at a cursor, moved by pointer or arrow keys.

import { fill, html, svg } from "./dom.js";
import { clamp, decimalsFor, fixed, nearest, rounded, ticks } from "./numbers.js";

const MARGIN = { top: 8, right: 10, bottom: 20, left: 44 };
const MOVES = {
  ArrowLeft: -1,
  ArrowDown: -1,
  ArrowRight: 1,
  ArrowUp: 1,
  PageDown: -10,
  PageUp: 10,
  Home: -Infinity,
  End: Infinity,
};

export class Chart {
  #data;
  #scales;
  #index = 0;
  #cursor = svg("g");
  #legend = html("div", { class: "legend", "aria-hidden": true });
  #note = html("p", { class: "aside" });
  #plot;

  constructor({ id, title, subtitle, axis, unit = "" }) {
    Object.assign(this, { axis, unit });
    // To a screen reader, the cursor is a slider whose value is the legend.
    const label = `${title} ${subtitle}`;
    this.#plot = html("div", { class: "plot", role: "slider", tabindex: 0, "aria-label": label });
    const caption = html(
      "figcaption",
      {},
      html("h2", {}, title),
      " ",
      html("span", { class: "aside" }, subtitle),
    );
    this.element = html(
      "figure",
      { id, class: "card" },
      caption,
      this.#legend,
      this.#plot,
      this.#note,
    );

    this.#plot.addEventListener("pointermove", (event) => this.#follow(event));
    this.#plot.addEventListener("pointerdown", (event) => this.#follow(event));
    this.#plot.addEventListener(
      "pointerleave",
      ({ pointerType }) => pointerType === "mouse" && this.#rest(),
    );
    this.#plot.addEventListener("keydown", (event) => {
      if (!(event.key in MOVES)) return;
      event.preventDefault();
      this.#point(this.#index + MOVES[event.key]);
    });
    new ResizeObserver(() => this.#draw()).observe(this.#plot);
  }

  /**
   * `lines` have a `kind`, a `name`, `values` at each of `at`, and perhaps their `errors`. One with
   * `spreads` is drawn as points, each with a bar if its spread is a pair. The axis takes in zero,
   * unless the chart is `floating`. With `labels`, one for each of `at`, it is a chart of columns.
   * Each of the `barriers` is a name and a level.
   */
  show({ lines, note = "", bands = [], barriers = [], ...rest }) {
    this.#data = lines.length ? { lines, bands, barriers, ...rest } : undefined;
    this.#plot.hidden = !lines.length;
    this.#note.textContent = note;
    this.#draw();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#plot;
    this.#plot.replaceChildren();
    this.#legend.replaceChildren();
    if (!this.#data || !width) return;

    const { at, lines, bands, barriers, floating, labels } = this.#data;
    const margin = labels ? 0.5 : at[0] < at.at(-1) ? 0 : 0.01 * at[0];
    const [first, last] = [at[0] - margin, at.at(-1) + margin];
    const [low, high] = (floating ? around : fromZero)(lines.flatMap(({ values }) => values));
    const rungs = ticks(low, high, 6).map((value) => [
      value,
      String(value).replace("-", "−") + this.unit,
    ]);
    const left = Math.max(
      MARGIN.left,
      10 + 7 * Math.max(...rungs.map(([, label]) => label.length)),
    );
    const [right, top, bottom] = [width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    const x = (price) =>
      left + ((right - left) * (clamp(price, first, last) - first)) / (last - first);
    const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);
    const upright = (price, style) =>
      svg("line", { class: style, x1: x(price), x2: x(price), y1: top, y2: bottom });
    this.#scales = { x, y, upright };

    const shades = bands.map(([from, to]) =>
      svg("rect", {
        class: "region",
        x: x(from),
        y: top,
        width: x(to) - x(from),
        height: bottom - top,
      }),
    );
    const yAxis = rungs.flatMap(([value, label]) => [
      svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, label),
    ]);
    const labelWidth = labels && 14 + 7 * Math.max(...labels.map((label) => `${label}`.length));
    const stride = labels && Math.ceil((labelWidth * labels.length) / (right - left));
    const named = labels
      ? at.filter((place) => place % stride === Math.floor((stride - 1) / 2))
      : ticks(first, last, Math.max(width / 45, 3));
    const xAxis = named.map((each) =>
      svg("text", { x: x(each), y: height - 4, "text-anchor": "middle" }, labels?.[each] ?? each),
    );
    const walls = barriers
      .filter(([, level]) => first < level && level < last)
      .flatMap(([name, level], index) => [
        upright(level, "barrier"),
        svg("text", { class: "named", x: x(level) + 4, y: bottom - 5 - 13 * index }, name),
      ]);
    const curve = ({ kind, values }) =>
      svg("path", {
        class: kind,
        d: `M${values.map((value, i) => `${x(at[i])},${y(value)}`).join("L")}`,
      });
    const points = ({ kind, values, spreads }) =>
      values.map((value, i) => {
        const [y1, y2] = (spreads[i] ?? [value, value]).map((end) => y(clamp(end, low, high)));
        return svg(
          "g",
          { class: `${kind} point` },
          svg("line", { x1: x(at[i]), x2: x(at[i]), y1, y2 }),
          svg("circle", { cx: x(at[i]), cy: y(value), r: 2.5 }),
        );
      });
    const columns = ({ kind, values }) =>
      values.map((value, i) => {
        const [from, to, tip] = [x(at[i] - 0.35), x(at[i] + 0.35), y(Math.max(value, 0))];
        const box = { x: from, y: tip, width: to - from, height: y(0) - tip };
        return svg("rect", { class: `${kind} column`, ...box });
      });
    const paths = lines.flatMap((line) => (labels ? columns : line.spreads ? points : curve)(line));
    this.#plot.append(
      svg(
        "svg",
        { "aria-hidden": true },
        ...shades,
        ...yAxis,
        ...xAxis,
        ...walls,
        ...paths.reverse(),
        this.#cursor,
      ),
    );
    this.#rest();
  }

  #rest() {
    if (this.#data) this.#point(nearest(this.#data.at, this.#data.spot));
  }

  #follow({ clientX }) {
    const offset = clientX - this.#plot.getBoundingClientRect().left;
    this.#point(nearest(this.#data.at.map(this.#scales.x), offset));
  }

  #point(wanted) {
    const { at, lines, tolerance, labels } = this.#data;
    const { x, y, upright } = this.#scales;
    const index = (this.#index = clamp(wanted, 0, at.length - 1));
    const dots = lines.map(({ kind, values }) =>
      svg("circle", { class: kind, cx: x(at[index]), cy: y(values[index]), r: 4 }),
    );
    this.#cursor.replaceChildren(upright(at[index], "cursor"), ...dots.reverse());

    const everything = lines.flatMap(({ values }) => values);
    const reading = ({ values, errors }) =>
      fixed(values[index], decimalsFor(everything, { error: errors?.[index], tolerance }));
    const readings = [
      [undefined, this.axis, labels?.[index] ?? rounded(at[index], 8)],
      ...lines.map((line) => [line.kind, line.name, reading(line) + this.unit]),
    ];
    this.#legend.replaceChildren(
      ...readings.map(([kind, name, value]) =>
        html("span", { class: kind }, `${name} `, html("b", {}, value)),
      ),
    );
    fill(this.#plot, {
      "aria-valuemin": at[0],
      "aria-valuemax": at.at(-1),
      "aria-valuenow": at[index],
      "aria-valuetext": readings.map(([, name, value]) => `${name} ${value}`).join(", "),
    });
  }
}

// Neither extent is ever so narrow that rounding noise would pass for a shape.
function around(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = Math.max(0.08 * (high - low), 0.02 * high);
  return [low - room, high + room];
}

function fromZero(values) {
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const room = 0.05 * Math.max(high - low, 1e-5);
  return [low < -0.01 * room ? low - room : 0, high + room];
}
