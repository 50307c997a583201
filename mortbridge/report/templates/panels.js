// One panel of a figure: a Chart.js canvas, and the values under the pointer or the keyboard's cursor.
// Labels are the user's, so they reach the page only as textContent or as text on a canvas.
"use strict";

const INK = "#1f2428";
const QUIET = "#59636b";
const GRID = "#e6e9ec";
const NO_VALUE = "#dcdcdc";
const POSITIVE = [0, 114, 178];
const NEGATIVE = [213, 94, 0];
const FONT_SIZE = 12;
const ROW_HEIGHT = 27;

Chart.defaults.font.family = 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
Chart.defaults.font.size = FONT_SIZE;
Chart.defaults.color = QUIET;

function element(tag, parent, className = "", text = "") {
  const made = parent.appendChild(document.createElement(tag));
  made.className = className;
  made.textContent = text;
  return made;
}

function swatch(parent, series) {
  element("span", parent, `swatch ${series.mark}`).style.color = series.colour ?? `rgb(${POSITIVE})`;
}

function written(value, decimals = null) {
  const digits = decimals ?? (Math.abs(value) >= 1000 ? 0 : null);
  const options = digits === null
    ? { maximumSignificantDigits: 4 }
    : { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value.toLocaleString("en-US", options).replace(/^-(?=[0.]*$)/, "").replace("-", "\u2212");
}

/** From white at 0 to the deepest blue at `cap`, and the deepest red at minus that. */
function shade(value, cap) {
  if (Number.isNaN(value)) return NO_VALUE;
  const depth = Math.min(Math.abs(value) / cap, 1);
  return `rgb(${(value > 0 ? POSITIVE : NEGATIVE).map((end) => Math.round(255 + (end - 255) * depth))})`;
}

/** The least of 1, 2, 5, 10, 20 and so on that is not below `least`; nothing if that is unknown or 0. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((multiple) => multiple * power).find((step) => step >= least) || undefined;
}

/** Round values on a logarithmic scale: evenly spaced where it spans little, and by powers of ten otherwise. */
function logTicks({ min, max }) {
  const ticks = [];
  if (!(min > 0 && max > min)) return ticks;
  if (max / min < 8) {
    const step = roundStep((max - min) / 5);
    for (let i = Math.ceil(min / step); i * step <= max; i++) ticks.push(+(i * step).toPrecision(12));
    return ticks;
  }
  const multiples = max / min > 300 ? [1] : [1, 2, 5];
  for (let power = Math.floor(Math.log10(min)); 10 ** power <= max; power++) {
    ticks.push(...multiples.map((multiple) => +`${multiple}e${power}`));
  }
  return ticks.filter((value) => min <= value && value <= max);
}

/** A label on at most two lines of `room` characters. */
function wrapped(label, room) {
  const parts = label.match(new RegExp(`\\S.{0,${room - 1}}(?=\\s|$)|\\S{${room}}`, "g")) ?? [""];
  return parts.length <= 2 ? parts : [parts[0], shortened(parts.slice(1).join(" "), room)];
}

/** A label on one line. It loses its middle, since the names of causes often differ only at the end. */
function shortened(label, room) {
  const tail = Math.floor(room / 2);
  return label.length <= room ? label : `${label.slice(0, room - tail - 1)}\u2026${label.slice(-tail)}`;
}

class Panel {
  /** `figure` is the description that drawing.py writes. */
  constructor(parent, figure, heading) {
    this.figure = figure;
    const panel = element("div", parent, "panel");
    if (heading) element("h4", panel, "", heading);
    this.box = element("div", panel, "plot");
    this.canvas = element("canvas", this.box);
    this.canvas.tabIndex = 0;
    this.canvas.setAttribute("role", "application");
    const name = [figure.title, heading].filter(Boolean).join(", ");
    this.canvas.setAttribute("aria-label", `${name}. Press the arrow keys to read its values.`);
    this.nothing = element("p", this.box, "nothing", "Nothing to show for this choice.");
    this.readout = element("div", this.box, "readout");
    this.readout.setAttribute("role", "status");
    this.cursor = null;
    this.canvas.addEventListener("pointermove", (event) => this.point(event));
    this.canvas.addEventListener("pointerdown", (event) => this.point(event));
    this.canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.move(null));
    this.canvas.addEventListener("keydown", (event) => this.press(event));
    this.canvas.addEventListener("focus", () => this.cursor ?? this.move({ place: 0, row: 0 }));
    this.canvas.addEventListener("blur", () => this.move(null));
  }

  /** Draw `series`, whose values are those of this panel, on a scale from `low` to `high`. */
  draw(series, scale, [low, high]) {
    const { figure } = this;
    this.series = series;
    this.isLog = scale === "log";
    this.width = this.box.clientWidth;
    const namedRows = figure.sideways ? figure.axis : figure.rows?.named && figure.rows;
    const usual = figure.isExplorer ? 380 : this.box.closest(".summary") ? 220 : 280;
    const rowHeight = figure.sideways ? ROW_HEIGHT : 19;
    this.chart?.destroy();
    this.canvas.width = this.width;
    this.canvas.height = namedRows ? 62 + rowHeight * namedRows.labels.length : usual;
    const along = this.labelScale(figure.axis, figure.sideways);
    const across = figure.rows ? this.labelScale(figure.rows, true) : this.valueScale(scale, low, high);
    this.chart = new Chart(this.canvas, {
      type: "line",
      data: { datasets: figure.rows ? [] : series.flatMap((one, i) => this.datasets(one, i, high)) },
      options: {
        responsive: false,
        animation: false,
        events: [],
        devicePixelRatio: Math.max(2, devicePixelRatio), // sharp on paper too
        indexAxis: figure.sideways ? "y" : "x",
        scales: figure.sideways ? { x: across, y: along } : { x: along, y: across },
        plugins: { legend: { display: false }, tooltip: { enabled: false } },
      },
      plugins: [{ beforeDatasetsDraw: (chart) => this.drawCells(chart), afterDraw: (chart) => this.drawCursor(chart) }],
    });
    this.nothing.hidden = series.length > 0;
    this.move(this.cursor);
  }

  labelScale(axis, upright) {
    const isCells = Boolean(this.figure.rows);
    const scale = {
      type: "linear",
      min: axis.edges[0],
      max: axis.edges.at(-1),
      offset: false,
      stacked: true,
      reverse: upright && axis.named,
      grid: { display: false },
      title: { display: !(upright && axis.named) && axis.title !== "Year", text: axis.title },
      ticks: { maxRotation: 0, autoSkipPadding: 10, precision: 0, includeBounds: false, callback: String },
    };
    if (!axis.named) {
      scale.afterBuildTicks = (built) => (built.ticks = built.ticks.filter(({ value }) => Number.isInteger(value)));
      return scale;
    }
    scale.afterBuildTicks = (built) => (built.ticks = axis.positions.map((value) => ({ value })));
    scale.ticks.callback = (position) => axis.labels[position];
    if (upright) {
      const room = Math.max(10, Math.floor((0.4 * this.width) / 6.2));
      scale.ticks = {
        autoSkip: false,
        color: INK,
        font: { size: 11, lineHeight: 1.05 },
        callback: (position) => (isCells ? shortened : wrapped)(axis.labels[position], room),
      };
    }
    return scale;
  }

  valueScale(scale, low, high) {
    const isLog = scale === "log";
    const hasBars = this.series.some(({ mark }) => mark === "bars");
    const fromZero = hasBars || scale === "from zero";
    const span = fromZero ? Math.max(high, 0) - Math.min(low, 0) : high - low;
    const neutral = isLog && this.figure.sideways ? 1 : 0; // of a ratio, or of a difference
    return {
      type: isLog ? "logarithmic" : "linear",
      stacked: !isLog && hasBars,
      max: hasBars && Math.abs(high - 100) < 1e-3 ? 100 : undefined, // shares, whatever their rounding
      beginAtZero: fromZero,
      suggestedMin: low,
      suggestedMax: high,
      afterBuildTicks: isLog ? (built) => (built.ticks = logTicks(built).map((value) => ({ value }))) : undefined,
      border: { display: false },
      grid: { color: ({ tick }) => (tick?.value === neutral && low < neutral ? QUIET : GRID) },
      title: { display: true, text: this.figure.unit[0].toUpperCase() + this.figure.unit.slice(1) },
      ticks: {
        maxRotation: 0,
        maxTicksLimit: 12,
        stepSize: isLog ? undefined : roundStep(span / (this.figure.sideways ? 4 : 7)),
        autoSkipPadding: this.figure.sideways ? 8 : 0,
        callback: (value) => written(value),
      },
    };
  }

  datasets(series, order, high) {
    const { axis, sideways } = this.figure;
    const drawable = (value) => {
      const isOff = (this.isLog && value <= 0) || (!series.setsScale && value > 1.25 * high);
      return Number.isNaN(value) || isOff ? null : value;
    };
    const points = (valueAt) => series.at.map((place, i) => {
      const position = axis.positions[place];
      return sideways ? { x: valueAt(i), y: position } : { x: position, y: valueAt(i) };
    });
    const { colour, mark } = series;
    const common = {
      data: points((i) => drawable(series.values[i])),
      stack: mark === "bars" ? "bars" : String(order),
      order: { dots: 0, range: 2, bars: 3, band: 4 }[mark] ?? 1,
      borderColor: colour,
      backgroundColor: colour,
      pointRadius: series.at.length === 1 && mark !== "band" ? 2.5 : 0,
      borderWidth: 2,
    };
    if (mark === "dots") return [{ ...common, showLine: false, pointRadius: sideways ? 3.5 : 2.2, borderWidth: 0 }];
    if (mark === "line") return [common];
    if (mark === "dashes") return [{ ...common, borderDash: [5, 3], borderWidth: 1.6 }];
    if (mark === "dotted") return [{ ...common, borderDash: [1.5, 3], borderWidth: 1.6 }];
    if (mark === "band") {
      // An interval that reaches 0 has no lower edge on a logarithmic scale, and is shaded to the axis.
      const toAxis = this.isLog && series.values.some((value) => value <= 0);
      const upper = { data: points((i) => drawable(series.upper[i])), stack: `${order} upper` };
      const shading = { fill: toAxis ? "start" : "-1", backgroundColor: `${colour}2e`, borderWidth: 0 };
      return [{ ...common, borderWidth: 0 }, { ...common, ...upper, ...shading }];
    }
    const bars = { ...common, type: "bar", grouped: false, borderWidth: 0, maxBarThickness: 46 };
    if (mark === "range") {
      const ends = (i) => [series.values[i], series.upper[i]].map(drawable);
      return [{ ...bars, data: points((i) => (ends(i).includes(null) ? null : ends(i))), maxBarThickness: 2 }];
    }
    const bySign = Array.from(series.values, (value) => `rgb(${value < 0 ? NEGATIVE : POSITIVE})`);
    return [{ ...bars, backgroundColor: colour ?? bySign, categoryPercentage: sideways ? 0.8 : 0.95 }];
  }

  cellAt(chart, place, row) {
    const { axis, rows } = this.figure;
    const [left, right] = [place, place + 1].map((i) => chart.scales.x.getPixelForValue(axis.edges[i]));
    const [top, bottom] = [row, row + 1].map((i) => chart.scales.y.getPixelForValue(rows.edges[i]));
    return [left, top, right, bottom].map(Math.round);
  }

  drawCells(chart) {
    const { axis, rows, cap } = this.figure;
    if (!rows || !this.series.length) return;
    this.series[0].values.forEach((value, i) => {
      const [left, top, right, bottom] = this.cellAt(chart, i % axis.labels.length, Math.floor(i / axis.labels.length));
      chart.ctx.fillStyle = shade(value, cap);
      chart.ctx.fillRect(left, top, right - left, bottom - top);
    });
  }

  drawCursor(chart) {
    if (!this.cursor) return;
    const { axis, rows, sideways } = this.figure;
    const { ctx, chartArea: area } = chart;
    ctx.save();
    ctx.strokeStyle = INK;
    ctx.lineWidth = 1;
    if (rows) {
      const [left, top, right, bottom] = this.cellAt(chart, this.cursor.place, this.cursor.row);
      ctx.strokeRect(left, top, right - left, bottom - top);
    } else {
      const pixel = chart.scales[sideways ? "y" : "x"].getPixelForValue(axis.positions[this.cursor.place]);
      ctx.setLineDash([2, 3]);
      if (sideways) ctx.strokeRect(area.left, pixel - ROW_HEIGHT / 2, area.width, ROW_HEIGHT);
      else ctx.strokeRect(pixel, area.top, 0, area.height);
    }
    ctx.restore();
  }

  point(event) {
    const { axis, rows, sideways } = this.figure;
    const x = this.chart.scales.x.getValueForPixel(event.offsetX);
    const y = this.chart.scales.y.getValueForPixel(event.offsetY);
    const within = ({ edges }, value) => edges.slice(1, -1).filter((edge) => edge <= value).length;
    const distances = axis.positions.map((position) => Math.abs(position - (sideways ? y : x)));
    const nearest = distances.indexOf(Math.min(...distances));
    this.move(rows ? { place: within(axis, x), row: within(rows, y) } : { place: nearest, row: 0 });
  }

  press(event) {
    const { axis, rows, sideways } = this.figure;
    if (event.key === "Escape") return this.move(null);
    let { place, row } = this.cursor ?? { place: 0, row: 0 };
    const rightwards = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    const downwards = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (rightwards) place += rightwards;
    else if (downwards && sideways) place += downwards;
    else if (downwards && rows) row += rows.named ? downwards : -downwards;
    else return;
    event.preventDefault();
    const inside = (index, along) => Math.max(0, Math.min(index, along.labels.length - 1));
    this.move({ place: inside(place, axis), row: rows ? inside(row, rows) : 0 });
  }

  /** Put the cursor at a `place` of the axis and a heatmap's `row`; or, with null, take it away. */
  move(cursor) {
    const hasMoved = JSON.stringify(cursor) !== JSON.stringify(this.cursor);
    if (!hasMoved && cursor === null) return;
    this.cursor = cursor;
    if (hasMoved) this.chart.draw();
    this.readout.replaceChildren();
    if (!cursor) return;
    const { axis, rows, unit, decimals, sideways } = this.figure;
    const name = (along, i) => (along.title === "Age" ? "age " : "") + along.labels[i];
    const where = [name(axis, cursor.place), rows && name(rows, cursor.row)].filter(Boolean).join(", ");
    element("strong", this.readout, "", where);
    element("div", this.readout, "quiet", unit);
    for (const series of this.series) {
      const column = series.at.indexOf(cursor.place);
      const ends = [series.values, series.upper].filter(Boolean).map((end) => end[cursor.row * series.at.length + column]);
      if (column < 0 || ends.some(Number.isNaN)) continue;
      const line = element("div", this.readout, "value");
      if (series.colour) swatch(line, series);
      element("span", line, "name", series.label);
      element("span", line, "number", ends.map((end) => written(end, decimals)).join(" to "));
    }
    if (!this.readout.querySelector(".value")) element("div", this.readout, "", "No value");
    const isEarly = cursor.place < axis.labels.length / 2;
    this.readout.classList.toggle("right", sideways || isEarly);
    this.readout.classList.toggle("low", sideways && isEarly);
  }
}
