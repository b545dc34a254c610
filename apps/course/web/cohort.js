// A cohort that lives on the screen: the meadow, its chart, and the controls of time and of view.
// It plays what `views/cohort.py` worked out, and computes no biology of its own.

const SECONDS_A_YEAR = 1.1;
const ICONS = {
  play: "M5 3 14 8 5 13Z",
  pause: "M4 3H7V13H4ZM9 3H12V13H9Z",
  step: "M3 3 10 8 3 13ZM11 3H13.5V13H11Z",
};

const icon = (name) =>
  shape("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" }, shape("path", { d: ICONS[name] }));

/** Two buttons of which one is down. `chosen` is told whether that is the second. */
function twoWaySwitch(label, names, chosen) {
  const buttons = names.map((name, n) =>
    element("button", { type: "button", "aria-pressed": String(!n), onclick: () => press(n) }, name),
  );
  function press(which) {
    buttons.forEach((button, n) => button.setAttribute("aria-pressed", String(n === which)));
    chosen(which === 1);
  }
  return element("div", { class: "switch", role: "group", "aria-label": label }, buttons);
}

class Cohort {
  /** Years since marking, and the year that it is running towards. */
  time = 0;
  goal = 0;
  playing = false;
  observed = false;
  logness = 1;
  logGoal = 1;

  constructor(parent) {
    this.meadow = new Meadow(element("canvas", { class: "meadow", role: "img" }));
    this.plot = new Plot(shape("svg", { class: "plot", role: "img" }));
    this.flights = element("canvas", { class: "flights", "aria-hidden": "true" });
    this.age = element("h2");
    this.title = element("h2");
    this.key = element("ul", { class: "key" });
    this.pointKey = element("ul", { class: "key" });
    this.spoken = element("p", { class: "spoken", role: "status" });
    this.playButton = element("button", { class: "play", onclick: () => this.toggle() });
    this.timeline = element("input", {
      type: "range",
      "aria-label": "Years since marking",
      oninput: () => this.jump(+this.timeline.value),
    });
    const viewSwitch = twoWaySwitch("View", ["Truth", "Observer"], (observed) => {
      this.observed = observed;
      this.drawAll();
    });
    this.axisSwitch = twoWaySwitch("Axis", ["Log axis", "Ordinary"], (ordinary) => {
      this.logGoal = ordinary ? 0 : 1;
      this.run();
    });
    const step = element("button", { onclick: () => this.step() }, icon("step"), "Step");
    this.root = element(
      "div",
      { class: "cohort" },
      element("div", { class: "over-meadow" }, this.age, viewSwitch),
      this.meadow.canvas,
      element("div", { class: "transport" }, this.playButton, step, this.timeline),
      this.key,
      element("div", { class: "over-plot" }, this.title, this.axisSwitch),
      this.plot.svg,
      this.pointKey,
      this.flights,
      this.spoken,
    );
    parent.append(element("div", { class: "cohort-frame" }, this.root));
    this.watcher = new ResizeObserver(() => this.data && this.measure());
    this.watcher.observe(this.root);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.drawAll());
  }

  /** Show another world at the same moment of its life, as when a slider moves. */
  show(data) {
    if (data.animals !== this.data?.animals) this.meadow.stock(data.animals);
    this.data = data;
    this.timeline.max = data.years;
    this.time = Math.min(this.time, data.years);
    this.goal = Math.min(this.goal, data.years);
    this.axisSwitch.hidden = data.chart.quantity !== "hazard";
    write(this.title, data.chart.title);
    this.measure();
  }

  /** From birth again. With reduced motion nothing starts by itself: half of life is shown. */
  replay() {
    if (prefersStillness()) return this.jump(Math.round(this.data.years / 2));
    this.jump(0);
    this.toggle();
  }

  toggle() {
    if (!this.playing && this.time >= this.data.years) this.time = 0;
    this.playing = !this.playing;
    this.goal = this.playing ? this.data.years : Math.ceil(this.time);
    this.run();
  }

  step() {
    const from = this.playing ? Math.floor(this.time) : this.goal;
    if (from >= this.data.years) return this.jump(0);
    [this.playing, this.goal] = [false, from + 1];
    this.run();
  }

  jump(year) {
    this.playing = false;
    this.time = this.goal = year;
    this.drawMoment();
  }

  /** Move towards the goals, a frame at a time, and stop when they are reached. */
  run() {
    cancelAnimationFrame(this.frame);
    let before = performance.now();
    const advance = () => {
      const seconds = Math.min((performance.now() - before) / 1000, 0.25);
      before = performance.now();
      const still = prefersStillness();
      const years = still && !this.playing ? Infinity : seconds / SECONDS_A_YEAR;
      this.time = Math.min(this.time + years * (this.playing ? 1 : 1.5), this.goal);
      this.playing &&= this.time < this.goal;
      if (this.logness !== this.logGoal) {
        const most = still ? 1 : 2 * seconds;
        this.logness = clamp(this.logGoal, this.logness - most, this.logness + most);
        this.drawPlot();
      }
      this.drawMoment();
      const moving = this.time < this.goal || this.logness !== this.logGoal;
      if (moving && this.root.isConnected) this.frame = requestAnimationFrame(advance);
    };
    advance();
  }

  measure() {
    this.meadow.measure();
    this.plot.measure();
    this.drawAll();
  }

  get series() {
    return this.data.points[this.observed ? "observer" : "truth"];
  }

  drawAll() {
    if (!this.data) return;
    this.root.classList.toggle("observed", this.observed);
    const entries = this.series.map(({ label }, n) =>
      element("li", {}, element("span", { class: n ? "dot hollow" : "dot" }), label),
    );
    this.pointKey.replaceChildren(...entries);
    this.counted = null;
    this.drawPlot();
    this.drawMoment();
  }

  drawPlot() {
    const { chart } = this.data;
    this.plot.draw(chart, chart.quantity === "hazard" ? ease(this.logness, 0, 1) : 0);
    const ends = chart.lines.map(({ label, values }) => `${label}: ${values[0]} to ${values.at(-1)}`);
    this.plot.svg.setAttribute("aria-label", `${chart.title}. ${ends.join("; ")}.`);
  }

  drawMoment() {
    const time = prefersStillness() ? Math.floor(this.time) : this.time;
    const year = Math.floor(time);
    this.meadow.draw(time, this.observed);
    this.plot.drawPoints(this.series, time);
    this.drawFlights(year, time % 1);
    if (year !== this.counted) this.drawKey(year);
    this.timeline.value = year;
    const action = this.playing ? "Pause" : "Play";
    if (this.playButton.textContent !== action) {
      this.playButton.replaceChildren(icon(action.toLowerCase()), action);
    }
    if (!this.playing) write(this.spoken, this.meadow.canvas.getAttribute("aria-label"));
  }

  drawKey(year) {
    this.counted = year;
    const census = this.meadow.census(year, this.data.years, this.observed);
    const ink = getComputedStyle(this.root).color;
    const entries = census.map(({ look, words, count }) => {
      const sample = element("canvas", { "aria-hidden": "true" });
      const pen = clearedCanvas(sample, 48, 48);
      pen.transform(2, 0, 0, 2, 24, 24);
      LOOKS[look](pen, ink);
      return element("li", {}, sample, element("b", {}, String(count)), words);
    });
    this.key.replaceChildren(...entries);
    write(this.age, `Age ${this.data.age + year}`);
    const counts = census.map(({ words, count }) => `${count} ${words}`).join(", ");
    this.meadow.canvas.setAttribute("aria-label", `${this.age.textContent}: ${counts}.`);
  }

  /** The year's dead fly from the meadow to the chart, and become its next point. */
  drawFlights(year, phase) {
    const spot = phase > 0.3 && this.plot.spot(this.series[0], year);
    this.flights.hidden = !spot;
    if (!spot) return;
    const [all, field, chart] = [this.root, this.meadow.canvas, this.plot.svg].map((node) =>
      node.getBoundingClientRect(),
    );
    const { zoom } = this.plot;
    const end = [chart.x - all.x + spot.x * zoom, chart.y - all.y + spot.y * zoom];
    const pen = clearedCanvas(this.flights, all.width, all.height);
    pen.fillStyle = getComputedStyle(this.root).color;
    this.meadow.endings(year, this.observed).forEach(([x, y], n) => {
      const delay = 0.15 * scatter(n, year);
      const share = ease(phase, 0.3 + delay, 0.75 + delay);
      const arc = 30 * zoom * Math.sin(Math.PI * share);
      const at = [mix(field.x - all.x + x, end[0], share), mix(field.y - all.y + y, end[1], share)];
      pen.globalAlpha = 0.6 * ease(share, 0, 0.1) * (1 - ease(phase, 0.9, 1));
      pen.beginPath();
      pen.arc(at[0], at[1] - arc, 2.6 * zoom, 0, 2 * Math.PI);
      pen.fill();
    });
  }
}
