// The Vega-Lite charts of a lesson. Each layout is compiled once, and a slider only changes its rows.

const MOST_LAYOUTS_AHEAD = 12;
const PILING_SECONDS = 5;

function rowsOf(columns) {
  const names = Object.keys(columns);
  const cells = (n) => Object.fromEntries(names.map((name) => [name, columns[name][n]]));
  return (columns[names[0]] ?? []).map((_, n) => cells(n));
}

class Figure {
  layouts = new Map();

  constructor(parent) {
    this.caption = element("figcaption");
    this.frame = element("div", { class: "chart", role: "img" });
    this.root = element("figure", {}, this.caption, this.frame);
    parent.append(this.root);
    this.watcher = new ResizeObserver(() => this.picture && this.draw());
    this.watcher.observe(this.frame);
  }

  get width() {
    return Math.floor(this.frame.clientWidth / zoomOf(this.frame));
  }

  layout(text) {
    if (!this.layouts.has(text)) {
      const spec = JSON.parse(text);
      const stretches = spec.autosize.type !== "pad";
      if (stretches) spec.width = this.width;
      spec.config.font = getComputedStyle(this.frame).fontFamily;
      Object.assign(spec, { data: { name: "table" }, background: "transparent" });
      const node = element("div", { "aria-hidden": "true", class: stretches ? "stretches" : "" });
      const ready = vegaEmbed(node, spec, { renderer: "svg", actions: false, defaultStyle: false });
      this.layouts.set(text, ready.then(({ view }) => ({ node, view, stretches, width: spec.width })));
    }
    return this.layouts.get(text);
  }

  /** Compile the layouts of other slider positions while the student is still reading. */
  async prepare(pictures) {
    const distinct = new Map(pictures.map((picture) => [picture.spec, picture]));
    for (const picture of [...distinct.values()].slice(0, MOST_LAYOUTS_AHEAD)) {
      await new Promise((done) => setTimeout(done, 30));
      if (!this.root.isConnected) return;
      const fresh = !this.layouts.has(picture.spec);
      const { view } = await this.layout(picture.spec);
      if (fresh && picture.spec !== this.picture?.spec) view.data("table", rowsOf(picture.columns)).run();
    }
  }

  show(picture) {
    this.picture = picture;
    this.arrived = Infinity;
    this.root.hidden = !picture;
    if (!picture) return;
    write(this.caption, picture.title);
    this.frame.setAttribute("aria-label", `Chart: ${picture.title}. The heading gives its result.`);
    return this.draw();
  }

  async draw() {
    const { picture } = this;
    const layout = await this.layout(picture.spec);
    if (picture !== this.picture) return;
    const rows = rowsOf(picture.columns).filter((row) => !(row.replicate > this.arrived));
    if (layout.stretches && layout.width !== this.width) layout.view.width((layout.width = this.width));
    if (layout.node.parentNode !== this.frame) this.frame.replaceChildren(layout.node);
    await layout.view.data("table", rows).resize().runAsync();
  }

  /** Let the field studies arrive one by one: the first slowly, and then ever faster. */
  async pileUp() {
    const { picture } = this;
    if (!picture?.columns.replicate || prefersStillness()) return;
    const [last, start] = [Math.max(...picture.columns.replicate), performance.now()];
    for (let share = 0; share < 1 && picture === this.picture && this.root.isConnected; ) {
      share = (performance.now() - start) / 1000 / PILING_SECONDS;
      this.arrived = last * share * share;
      await this.draw();
      await new Promise((done) => setTimeout(done, 80));
    }
  }

  close() {
    this.watcher.disconnect();
    for (const layout of this.layouts.values()) layout.then(({ view }) => view.finalize());
  }
}
