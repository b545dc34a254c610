// The site is one page, since some browsers give every file its own storage. The address after
// the # chooses what it shows: nothing for the list of lessons, "glossary", or "lesson=NAME".

const COURSE = "Measuring ageing in the wild";
const STORE = "simlab course";
const main = document.querySelector("main");
const addressOf = (lesson) => `#lesson=${encodeURIComponent(lesson.name)}`;

/** By lesson. Where the browser keeps nothing, progress lasts until the page is closed. */
const progress = new Map();
try {
  for (const [name, state] of JSON.parse(localStorage.getItem(STORE)) ?? []) progress.set(name, state);
} catch {
  progress.clear();
}

function save() {
  try {
    localStorage.setItem(STORE, JSON.stringify([...progress]));
  } catch {
    // Storage is off or full. The lessons work without it.
  }
}

const isDone = (lesson) => Boolean(progress.get(lesson.name)?.done);

function card(lesson) {
  const done = isDone(lesson);
  const link = element(
    "a",
    { href: addressOf(lesson), class: done ? "card done" : "card" },
    element("span", { class: "number" }, String(lesson.number)),
    element("b", {}, lesson.title, done && element("span", { class: "tick" }, " ✓ done")),
    element("span", {}, (done && lesson.point) || lesson.question),
  );
  return element("li", {}, link);
}

/** A still flock for the first page. It is an ornament, and stands for no result. */
function flock() {
  const meadow = new Meadow(element("canvas", { class: "flock", "aria-hidden": "true" }));
  const luck = Array.from({ length: 54 }, (_, n) => scatter(n, 7));
  meadow.stock({
    lives: luck.map((roll) => (roll < 0.5 ? "SS" : roll < 0.86 ? "Sm" : "S")).join(" "),
    fates: [{ target: true }, { name: "hunting" }],
    endings: luck.map((roll) => +(roll > 0.93)),
    reported: [],
    markLost: luck.map((roll) => +(roll > 0.8)),
  });
  new ResizeObserver(() => {
    meadow.measure();
    meadow.draw(1, false);
  }).observe(meadow.canvas);
  return meadow.canvas;
}

function home() {
  const finished = LESSONS.filter(isDone).length;
  const next = LESSONS.find((lesson) => !isDone(lesson)) ?? LESSONS[0];
  const invitation = finished && !isDone(next) ? `Go on with lesson ${next.number}` : "Start here";
  const parts = new Map();
  for (const lesson of LESSONS) {
    const part = lesson.part || (LESSONS.some((one) => one.part) ? "More lessons" : "Lessons");
    parts.set(part, [...(parts.get(part) ?? []), lesson]);
  }
  const forget = () => {
    if (!confirm("Forget all your answers on this computer?")) return;
    progress.clear();
    save();
    route();
  };
  const purpose =
    "Biologists measure ageing from marked animals that they only sometimes see. Here the animals " +
    "are simulated, so you know the truth, and can watch each method find it or miss it.";
  const opening = element(
    "div",
    {},
    element("h1", { tabindex: -1 }, COURSE),
    element("p", {}, purpose),
    element(
      "div",
      { class: "actions" },
      element("a", { class: "button primary", href: addressOf(next) }, invitation),
      element("span", {}, finished ? `${finished} of ${LESSONS.length} done` : "Predict, watch, then check."),
    ),
  );
  return element(
    "div",
    { class: "home" },
    element("div", { class: "hero" }, opening, flock()),
    [...parts].map(([part, lessons]) => [
      element("h2", {}, part),
      element("ul", { class: "cards" }, lessons.map(card)),
    ]),
    element(
      "div",
      { class: "extras" },
      element("a", { href: "worksheet.html" }, "Worksheet to print"),
      element("a", { href: "notebook.ipynb", download: true }, "Python notebook"),
      element("span", {}, "Your answers stay in this browser."),
      progress.size > 0 && button("Forget them", forget),
    ),
  );
}

function glossary() {
  const sections = Object.entries(GLOSSARY).map(([heading, entries]) => [
    element("h2", {}, heading),
    definitions(entries),
  ]);
  return element("div", { class: "glossary" }, element("h1", { tabindex: -1 }, "Glossary"), sections);
}

function loaded(lesson) {
  if (RESULTS[lesson.number]) return Promise.resolve();
  return new Promise((onload, onerror) =>
    document.head.append(element("script", { src: lesson.script, onload, onerror })),
  );
}

let page = null;

async function route(event) {
  const address = location.hash;
  const name = new URLSearchParams(address.slice(1)).get("lesson");
  const lesson = LESSONS.find((one) => one.name === name);
  const found = lesson && (await loaded(lesson).then(() => true, () => false));
  if (address !== location.hash) return;
  page?.close();
  page = null;
  delete main.dataset.ready;
  const where = lesson ? `${lesson.number}. ${lesson.title}` : "";
  write(document.getElementById("where"), where);
  document.title = `${where || (address === "#glossary" ? "Glossary" : COURSE)} · simlab`;
  if (found) {
    if (!progress.has(name)) progress.set(name, { step: "predict" });
    page = new LessonPage(main, lesson, progress.get(name), save);
  } else if (lesson) {
    const words = `The file ${lesson.script} is missing. Copy or unzip the whole folder of the course.`;
    main.replaceChildren(element("h1", { tabindex: -1 }, "This lesson cannot open."), ...paragraphs(words));
  } else {
    main.replaceChildren(address === "#glossary" ? glossary() : home());
  }
  scrollTo(0, 0);
  if (event) main.querySelector("h1").focus({ preventScroll: true });
}

// Charts measure their text, so the typeface must be there first.
addEventListener("hashchange", route);
document.fonts.load('1em "Source Sans"').then(() => route(), () => route());
