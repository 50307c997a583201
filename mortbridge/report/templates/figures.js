// Each figure of the page: its choices, its panels and its legend. A folded one is drawn when it is opened.

function unpacked(text) {
  const bytes = atob(text);
  const buffer = new Uint8Array(bytes.length);
  for (let i = 0; i < bytes.length; i++) buffer[i] = bytes.charCodeAt(i);
  return new Float32Array(buffer.buffer);
}

/** The lowest and highest values that the panels show, with bars stacked, so that they share a scale. */
function extent(panels, isLog) {
  let [low, high] = [Infinity, -Infinity];
  const include = (value) => {
    if (Number.isNaN(value) || (isLog && value <= 0)) return;
    [low, high] = [Math.min(low, value), Math.max(high, value)];
  };
  for (const series of panels) {
    const stacks = new Map();
    for (const { mark, values, upper, at } of series.filter((one) => one.setsScale)) {
      upper?.forEach(include);
      values.forEach((value, i) => {
        if (mark !== "bars") return include(value);
        const key = `${at[i]} ${value < 0}`;
        stacks.set(key, (stacks.get(key) ?? 0) + (value || 0));
      });
    }
    stacks.forEach(include);
  }
  return low <= high ? [low, high] : [undefined, undefined];
}

class Figure {
  constructor(node) {
    this.node = node;
    this.description = JSON.parse(node.querySelector("script").textContent);
    const { choices, isExplorer, populations, series } = this.description;
    for (const one of series) {
      one.values = unpacked(one.values);
      one.upper &&= unpacked(one.upper);
    }
    this.controls = element("div", node, "controls");
    const picksPopulation = isExplorer && populations.length > 1;
    this.population = picksPopulation ? this.menu("Population", populations) : null;
    this.menus = choices.map(({ title, labels }) => this.menu(title, labels));
    this.scale = isExplorer ? this.menu("Scale", ["Linear", "Logarithmic"]) : null;
    const headings = picksPopulation ? [""] : populations;
    const grid = element("div", node, headings.length > 1 ? "panels several" : "panels");
    this.panels = headings.map((heading) => new Panel(grid, this.description, heading));
    this.legend = element("div", node, "legend");
    this.controls.addEventListener("change", () => this.draw());
  }

  menu(title, labels) {
    const label = element("label", this.controls);
    element("span", label, "", title);
    const menu = element("select", label);
    for (const text of labels) element("option", menu, "", text);
    label.hidden = labels.length === 1;
    return menu;
  }

  /** The series that have values for a population, under the reader's choices. */
  seriesOf(population) {
    const { rows, series } = this.description;
    const index = this.menus.reduce((outer, menu) => outer * menu.length + menu.selectedIndex, population);
    const chosen = series.map((one) => {
      const size = one.at.length * (rows?.labels.length ?? 1);
      const part = (values) => values?.subarray(index * size, (index + 1) * size);
      return { ...one, values: part(one.values), upper: part(one.upper) };
    });
    return chosen.filter(({ values }) => !values.every(Number.isNaN));
  }

  draw() {
    const scale = this.scale?.selectedIndex ? "log" : this.description.scale;
    const shown = this.panels.map((_, i) => this.seriesOf(this.population?.selectedIndex ?? i));
    const range = extent(shown, scale === "log");
    this.panels.forEach((panel, i) => panel.draw(shown[i], scale, range));
    this.drawLegend(shown.flat());
  }

  drawLegend(shown) {
    const { cap, rows, unit } = this.description;
    this.legend.replaceChildren();
    if (rows) {
      const key = element("span", this.legend, "", written(-cap));
      const colours = [-cap, 0, cap].map((value) => shade(value, cap));
      element("span", key, "swatch cells").style.background = `linear-gradient(to right, ${colours})`;
      key.append(`+${written(cap)}`);
      element("span", this.legend, "", unit);
      return;
    }
    const named = new Map(shown.filter((one) => one.inLegend && one.colour).map((one) => [one.label, one]));
    for (const series of named.values()) {
      const entry = element("span", this.legend);
      swatch(entry, series);
      entry.append(series.label);
    }
  }

  fitWidth() {
    const [{ box, width }] = this.panels;
    if (box.clientWidth && box.clientWidth !== width) this.draw();
  }
}

const figures = new Map();

function drawUnfolded() {
  for (const node of document.querySelectorAll(".chart")) {
    if (node.closest("details:not([open])")) continue;
    if (!figures.has(node)) figures.set(node, new Figure(node));
    figures.get(node).fitWidth();
  }
}

function unfoldTarget(hash) {
  const fold = document.getElementById(hash.slice(1))?.querySelector(":scope > details.fold");
  if (fold) fold.open = true;
}

let foldedBeforePrint = [];
addEventListener("beforeprint", () => {
  foldedBeforePrint = [...document.querySelectorAll("details:not([open])")];
  for (const fold of foldedBeforePrint) fold.open = true;
  drawUnfolded();
});
addEventListener("afterprint", () => {
  for (const fold of foldedBeforePrint) fold.open = false;
});
document.addEventListener("toggle", drawUnfolded, true);
document.addEventListener("click", (event) => unfoldTarget(event.target.closest("a[href^='#']")?.hash ?? ""));
unfoldTarget(location.hash);
drawUnfolded();
new ResizeObserver(() => requestAnimationFrame(drawUnfolded)).observe(document.body);
