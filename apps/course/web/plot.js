// The chart beside the animals: lines that are labelled where they end, and a point for each year.

const TRUE_DASHES = ["9 6", "2 5", "12 3 2 3"];
const MARGIN = { left: 56, right: 100, top: 10, bottom: 42 };
const LABEL_LINE = 14;
const AXIS_TITLES = { hazard: "Hazard of death, per year", survival: "Share still alive" };

/** About five round values from 0 to `high`. */
function evenTicks(high) {
  const unit = 10 ** Math.floor(Math.log10(high / 5));
  const step = [1, 2, 5, 10].map((n) => n * unit).find((size) => high / size <= 6);
  const count = Math.floor(high / step + 1e-9) + 1;
  return Array.from({ length: count }, (_, n) => +(n * step).toPrecision(6));
}

function logTicks(low, high) {
  const steps = high / low < 300 ? [1, 2, 5] : [1];
  const all = [-5, -4, -3, -2, -1, 0, 1].flatMap((power) => steps.map((n) => +`${n}e${power}`));
  return all.filter((tick) => tick >= low && tick <= high);
}

/** A label as lines short enough for the margin. */
function wrapped(label) {
  return label.split(/(?<=[ -])/).reduce((lines, word) => {
    if (lines.length && (lines.at(-1) + word).trim().length <= 13) lines[lines.length - 1] += word;
    else lines.push(word);
    return lines;
  }, []);
}

class Plot {
  constructor(svg) {
    this.svg = svg;
    this.dots = shape("g");
  }

  measure() {
    this.zoom = zoomOf(this.svg);
    const box = this.svg.getBoundingClientRect();
    [this.width, this.height] = [box.width / this.zoom, box.height / this.zoom];
    [this.right, this.floor] = [this.width - MARGIN.right, this.height - MARGIN.bottom];
  }

  x(age) {
    const [first, last] = this.chart.ages;
    return mix(MARGIN.left, this.right, (age - first) / (last - first));
  }

  y(value) {
    const [low, high] = this.chart.values;
    const logged = this.logness && Math.log(Math.max(value, low / 1e3) / low) / Math.log(high / low);
    return mix(this.floor, MARGIN.top, mix(value / high, logged, this.logness));
  }

  /** Axes and lines. `logness` runs from 0 on an ordinary axis to 1 on a log axis. */
  draw(chart, logness) {
    Object.assign(this, { chart, logness });
    if (!(this.right > MARGIN.left)) return;
    const [width, height] = [this.right - MARGIN.left, this.floor - MARGIN.top];
    const frame = { x: MARGIN.left, y: MARGIN.top, width, height };
    // An inner picture clips the lines that leave the chart.
    const inside = shape("svg", { ...frame, viewBox: Object.values(frame).join(" ") });
    inside.append(...chart.lines.map((line, n) => this.line(line, chart.lines.slice(n + 1))));
    this.svg.setAttribute("viewBox", `0 0 ${this.width} ${this.height}`);
    this.svg.replaceChildren(this.axes(), inside, this.dots, this.labels());
  }

  axes() {
    const { ages, values, quantity } = this.chart;
    const text = (words, x, y, anchor, more) =>
      shape("text", { x, y, "text-anchor": anchor, ...more }, String(words));
    const levels = this.logness > 0.5 ? logTicks(...values) : evenTicks(values[1]);
    const years = evenTicks(ages[1]).filter((age) => age >= ages[0]);
    const middle = (MARGIN.top + this.floor) / 2;
    return shape(
      "g",
      {},
      levels.map((level) => [
        shape("path", { class: "grid", d: `M${MARGIN.left} ${this.y(level)}H${this.right}` }),
        text(level, MARGIN.left - 6, this.y(level) + 5, "end"),
      ]),
      years.map((age) => text(age, this.x(age), this.floor + 19, "middle")),
      shape("path", { class: "axis", d: `M${MARGIN.left} ${this.floor}H${this.right}` }),
      text("Age in years", (MARGIN.left + this.right) / 2, this.height - 4, "middle"),
      text(AXIS_TITLES[quantity], -middle, 11, "middle", { transform: "rotate(-90)" }),
    );
  }

  path({ ages, values }) {
    return ages.flatMap((age, n) => (values[n] === null ? [] : [[this.x(age), this.y(values[n])]]));
  }

  /** A line is wider for each later one that lies on it, so that none is hidden. */
  line(line, later) {
    const same = ({ values }) =>
      values.every((value, n) => Math.abs(this.y(value) - this.y(line.values[n])) < 1.5);
    const wide = line.truth === 1 && later.length > 0;
    return shape("polyline", {
      class: line.truth ? "line truth" : "line",
      points: this.path(line).join(" "),
      stroke: line.colour,
      "stroke-width": (wide ? 6 : 3) + 3 * later.filter(same).length,
      "stroke-opacity": wide ? 0.55 : 1,
      "stroke-dasharray": line.truth ? TRUE_DASHES[(line.truth - 1) % TRUE_DASHES.length] : null,
    });
  }

  lastInSight(line) {
    const path = this.path(line);
    return path.findLast(([, y]) => y >= MARGIN.top && y <= this.floor) ?? path.at(-1);
  }

  /** Each label is as near the end of its line as the others allow, and tied to it. */
  labels() {
    const labels = this.chart.lines
      .map((line) => ({ line, end: this.lastInSight(line), rows: wrapped(line.label) }))
      .filter(({ end }) => end)
      .sort((a, b) => Math.round(a.end[1]) - Math.round(b.end[1]));
    let edge = 0;
    for (const label of labels) {
      label.height = label.rows.length * LABEL_LINE + 5;
      label.top = Math.max(label.end[1] - label.height / 2, edge);
      edge = label.top + label.height;
    }
    edge = this.floor + 20;
    for (const label of [...labels].reverse()) edge = label.top = Math.min(label.top, edge - label.height);
    const left = this.right + 12;
    const drawn = labels.map(({ line, end, rows, top, height }) =>
      shape(
        "g",
        { class: line.truth ? "name truth" : "name", style: `--colour: ${line.colour}` },
        shape("path", {
          d: `M${end[0]} ${clamp(end[1], MARGIN.top, this.floor)}L${left - 3} ${top + height / 2}`,
        }),
        rows.map((row, n) => shape("text", { x: left, y: top + (n + 1) * LABEL_LINE }, row)),
      ),
    );
    return shape("g", {}, drawn);
  }

  /** Where the point of a year falls, kept on the chart, and whether it is truly beyond it. */
  spot(series, year) {
    if (series?.values[year] == null) return null;
    const age = this.chart.ages[0] + year + (this.chart.quantity === "hazard" ? 0.5 : 1);
    const y = this.y(series.values[year]);
    const beyond = y > this.floor + 0.5 ? 1 : y < MARGIN.top - 0.5 ? -1 : 0;
    return { x: this.x(age), y: clamp(y, MARGIN.top, this.floor), beyond };
  }

  /** The points so far. One that rests on more animals is larger; one off the chart is an arrow. */
  drawPoints(allSeries, time) {
    if (!(this.right > MARGIN.left)) return;
    const marks = allSeries.map((series, kind) =>
      series.values.slice(0, Math.ceil(time)).map((_, year) => {
        const spot = this.spot(series, year);
        const grown = ease(time - year, 0.8, 1);
        if (!spot || !grown) return null;
        const r = grown * (2.2 + 3.2 * Math.sqrt(series.atRisk[year] / series.atRisk[0] || 0));
        const look = { class: kind ? "point hollow" : "point" };
        const arrow = `M${spot.x - r} ${spot.y}h${2 * r}l${-r} ${1.8 * r * spot.beyond}Z`;
        if (spot.beyond) return shape("path", { ...look, d: arrow });
        return shape("circle", { ...look, cx: spot.x, cy: spot.y, r });
      }),
    );
    this.dots.replaceChildren(...marks.flat().filter(Boolean));
  }
}
