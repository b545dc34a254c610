// The animals on their field. The picture depends only on the time, so it can be run backwards.
// Within each year, first animals die, move and lose their marks; then the survey sweeps across.

const INKS = { seen: "#2B83C6", missed: "#8E979E", mark: "#FFB300", killed: "#E4561B" };
const GOOSE = new Path2D(
  "M-10.5-1.5C-8 0-5-.4-2-.6 0-.7 1.6-.8 2-2 2.3-3.4 1.6-5 1.9-7 2.2-9.2 3.8-10 " +
    "5.2-9.8 6.4-9.6 7.1-8.8 7.4-8L10.6-6.8 7.2-5.9C6.3-5.8 5.7-5.4 " +
    "5.8-4.2 5.9-2.5 7.8-.6 7.6 2.4 7.4 6 4 8-.5 8-6 8-9.4 4-10.5-1.5Z",
);
const CROSS = new Path2D("M-5-5 5 5M-5 5 5-5");
const ARROWHEAD = new Path2D("M-6.5-5H6.5L0 6.5Z");
const FATES_END = 0.5;

/** Each way that an animal can look, drawn around the origin in a box 24 wide. */
const LOOKS = {
  seen: (pen) => goose(pen, INKS.seen),
  missed: (pen) => goose(pen, INKS.missed, 0.6),
  away: (pen) => goose(pen, "#3FA37A", 0.9),
  bare(pen, ink) {
    Object.assign(pen, { strokeStyle: ink, lineWidth: 1.3 });
    pen.stroke(GOOSE);
  },
  died(pen, ink) {
    Object.assign(pen, { strokeStyle: ink, lineWidth: 3, lineCap: "round" });
    pen.stroke(CROSS);
  },
  killed(pen) {
    pen.fillStyle = INKS.killed;
    pen.fill(ARROWHEAD);
  },
  unknown(pen, ink) {
    Object.assign(pen, { fillStyle: ink, font: "600 17px system-ui, sans-serif" });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    pen.fillText("?", 0, 1);
  },
};

function goose(pen, colour, strength = 1) {
  const alpha = pen.globalAlpha;
  Object.assign(pen, { fillStyle: colour, globalAlpha: alpha * strength });
  pen.fill(GOOSE);
  pen.globalAlpha = alpha;
  collar(pen, 0);
}

function collar(pen, fallen) {
  pen.fillStyle = INKS.mark;
  pen.fillRect(1.1, -4.8 + fallen, 5.6, 3.2);
}

/** A fixed number from 0 to 1 for each pair of whole numbers: the scatter of a natural flock. */
const scatter = (one, other) => Math.abs(Math.sin(one * 127.1 + other * 311.7) * 43758.5453) % 1;

class Meadow {
  constructor(canvas) {
    this.canvas = canvas;
  }

  /** Take the `animals` of `views/cohort.py`. */
  stock({ lives, fates, endings, reported, markLost, differ }) {
    this.animals = lives.split(" ").map((life, n) => ({
      life,
      fate: fates[endings[n]],
      reported: reported[n] === 1,
      markLost: markLost[n] || Infinity,
    }));
    this.differ = differ;
    this.hasElsewhere = /[ag]/.test(lives);
  }

  /** How an animal looks on an occasion, and what the key calls that. `faded` is from 0 to 1. */
  standing({ life, fate, reported, markLost }, year, observed) {
    const letter = life[year];
    if (letter === "S") return { look: "seen", words: "seen" };
    if (!letter && (reported || !observed)) {
      const how = fate.name === "hunting" ? "shot" : fate.target ? "died" : fate.name;
      const words = observed ? `reported ${fate.target ? "dead" : how}` : how;
      return { look: fate.target ? "died" : "killed", words, faded: year > life.length ? 0.78 : 0 };
    }
    if (observed) {
      const absence = year - life.lastIndexOf("S", year);
      return { look: "unknown", words: "not seen", faded: Math.min(0.1 + 0.17 * absence, 0.8) };
    }
    const away = letter === "a" || letter === "g";
    if (year >= markLost) return { look: "bare", words: "mark lost", away };
    if (away) return { look: "away", words: letter === "g" ? "left" : "away", away };
    return { look: "missed", words: "missed" };
  }

  /** How many look each way in this year. Looks of other years count 0, so the key stays still. */
  census(year, years, observed) {
    const counts = new Map();
    for (const animal of this.animals) {
      for (let when = 0; when <= Math.min(years, animal.life.length + 1); when++) {
        const { look, words } = this.standing(animal, when, observed);
        if (!counts.has(words)) counts.set(words, { look, words, count: 0 });
      }
      counts.get(this.standing(animal, year, observed).words).count++;
    }
    const order = Object.keys(LOOKS);
    return [...counts.values()].sort((a, b) => order.indexOf(a.look) - order.indexOf(b.look));
  }

  /** Lay out a place for each animal at home and elsewhere. They are in columns, frailest first. */
  measure() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const zoom = zoomOf(this.canvas);
    const margin = 8 * zoom;
    const top = margin + (this.differ || this.hasElsewhere ? 16 * zoom : 0);
    const fence = this.hasElsewhere ? 0.74 * width : width;
    const [across, down] = [fence - 2 * margin, height - top - margin];
    const rows = Math.max(Math.round(Math.sqrt((this.animals.length * down) / across)), 1);
    const cell = [across / Math.ceil(this.animals.length / rows), down / rows];
    this.places = this.animals.map((_, n) => ({
      home: [
        margin + (Math.floor(n / rows) + 0.36 + 0.28 * scatter(n, 1)) * cell[0],
        top + ((n % rows) + 0.35 + 0.3 * scatter(n, 2)) * cell[1],
      ],
      elsewhere: [
        mix(fence + 2 * margin, width - 1.5 * margin, (n * 0.7549) % 1),
        mix(top + margin, height - 1.5 * margin, (n * 0.5698) % 1),
      ],
    }));
    Object.assign(this, { width, height, zoom, fence, size: Math.min(...cell) / 22.5 });
  }

  /** Where an animal is, or where it died. The observer can only put it where it was marked. */
  placeOf(n, year, observed) {
    const { life } = this.animals[n];
    const away = !observed && "ag".includes(life[Math.min(year, life.length - 1)]);
    return this.places[n][away ? "elsewhere" : "home"];
  }

  draw(time, observed) {
    if (!(this.width > 0)) return;
    const pen = clearedCanvas(this.canvas, this.width, this.height);
    const ink = getComputedStyle(this.canvas).color;
    const [year, phase] = [Math.floor(time), time % 1];
    const sweep = ((phase - FATES_END) / (0.95 - FATES_END)) * this.width;
    this.drawGround(pen, ink, observed, phase > FATES_END && sweep);
    this.animals.forEach((animal, n) => {
      const [before, after] = [year, year + 1].map((when) => this.standing(animal, when, observed));
      const [from, to] = [year, year + 1].map((when) => this.placeOf(n, when, observed));
      const delay = 0.2 * scatter(n, year);
      const fated = ease(phase, delay, delay + FATES_END - 0.2);
      const surveyed = observed || after.look === "seen" || after.look === "missed";
      const change = surveyed ? ease(sweep, to[0] - 20, to[0]) : fated;
      const stature = this.differ ? mix(0.72, 1.12, n / this.animals.length) : 1;
      pen.save();
      pen.translate(mix(from[0], to[0], fated), mix(from[1], to[1], fated));
      pen.scale(this.size, this.size);
      const facing = scatter(n, 3) < 0.35 ? -1 : 1;
      const paint = ({ look, faded = 0 }, share) => {
        if (share <= 0) return;
        pen.save();
        pen.globalAlpha = share * (1 - faded);
        if (!["unknown", "died", "killed"].includes(look)) pen.scale(facing * stature, stature);
        LOOKS[look](pen, ink);
        pen.restore();
      };
      if (before.look === after.look) {
        paint({ look: before.look, faded: mix(before.faded ?? 0, after.faded ?? 0, change) }, 1);
      } else {
        paint(before, 1 - change);
        paint(after, change);
      }
      if (after.look === "bare" && before.look !== "bare" && fated > 0) {
        pen.globalAlpha = 1 - ease(phase, 0.7, 1);
        pen.scale(1.6 * facing, 1.6);
        collar(pen, 12 * fated * fated);
      }
      pen.restore();
    });
  }

  drawGround(pen, ink, observed, sweep) {
    const { width, height, zoom, fence } = this;
    pen.save();
    pen.fillStyle = observed ? "rgb(140 140 140 / 0.1)" : "rgb(110 175 90 / 0.17)";
    pen.fillRect(0, 0, fence, height);
    if (sweep) {
      const beam = pen.createLinearGradient(sweep - 50, 0, sweep, 0);
      beam.addColorStop(0, "rgb(43 131 198 / 0)");
      beam.addColorStop(1, "rgb(43 131 198 / 0.16)");
      pen.fillStyle = beam;
      pen.fillRect(0, 0, Math.min(sweep, fence), height);
    }
    Object.assign(pen, { fillStyle: ink, globalAlpha: 0.8, textBaseline: "top" });
    pen.font = `600 ${13 * zoom}px "Source Sans", system-ui, sans-serif`;
    const label = (words, x, textAlign) => Object.assign(pen, { textAlign }).fillText(words, x, 6);
    if (this.hasElsewhere) label("elsewhere", (fence + width) / 2, "center");
    if (this.differ && !observed) {
      label("← frail", 10, "left");
      label("sturdy →", fence - 10, "right");
    } else if (this.hasElsewhere) label("study area", fence / 2, "center");
    pen.restore();
  }

  /** The places of those whose life, or record, ends in the year after this occasion. */
  endings(year, observed) {
    const last = ({ life }) => (observed ? life.lastIndexOf("S") : life.length - 1);
    return this.animals.flatMap((animal, n) =>
      last(animal) === year ? [this.placeOf(n, year, observed)] : [],
    );
  }
}
