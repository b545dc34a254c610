// The page of one lesson: predict, see and play, then check.

/** Filled by each lesson's script, with what `site/positions.py` packed. */
const RESULTS = {};

const paragraphs = (text) => text.trim().split(/\n\s*\n/).map((part) => element("p", {}, part));
const button = (words, onclick, kind = "") => element("button", { class: kind, onclick }, words);

function definitions(entries) {
  const rows = entries.map(([term, code, meaning]) =>
    element(
      "div",
      {},
      element("dt", {}, term, code ? [" ", element("code", {}, code)] : null),
      element("dd", {}, meaning),
    ),
  );
  return element("dl", {}, rows);
}

/** The positions, with every {"$": n} replaced by the part that it stands for. */
function unpacked({ positions, parts }) {
  const whole = [];
  function restore(value) {
    if (value === null || typeof value !== "object") return value;
    if (Array.isArray(value)) return typeof value[0] === "object" ? value.map(restore) : value;
    if ("$" in value) return (whole[value.$] ??= restore(parts[value.$]));
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, restore(item)]));
  }
  return positions.map(restore);
}

class LessonPage {
  /** `progress` holds the student's `guess`, `step`, `answer` and `done`; `save` keeps it. */
  constructor(parent, lesson, progress, save) {
    Object.assign(this, { lesson, progress, save, positions: unpacked(RESULTS[lesson.number]) });
    if (!lesson.prediction.choices[progress.guess - 1]) progress.step = "predict";
    this.heading = element("h1", { tabindex: -1 });
    this.subheading = element("p");
    this.talk = element("section", { class: "talk", tabindex: -1, "aria-label": "Questions" });
    this.notes = element("ul");
    this.sliders = lesson.sliders.map((slider) => this.slider(slider));
    const [animals, charts] = [element("div"), element("div", { class: "charts" })];
    const hasCohort = Boolean(this.positions[0].cohort);
    const sliders = element("div", { class: "sliders" }, this.sliders.map(({ root }) => root));
    this.locked = element("p", { class: "locked" }, "The sliders unlock once you have predicted.");
    sliders.append(this.locked);
    const about = element("summary", {}, "About the methods and these results");
    this.about = element("details", {}, about, definitions(lesson.methods), this.notes);
    parent.replaceChildren(
      element(
        "div",
        { class: hasCohort ? "lesson with-cohort" : "lesson" },
        element("div", { class: "headline", "aria-live": "polite" }, this.heading, this.subheading),
        element("div", { class: "stage" }, hasCohort ? [animals, sliders, charts] : [charts, sliders]),
        element("div", { class: "side" }, this.talk, this.about),
      ),
    );
    this.cohort = hasCohort ? new Cohort(animals) : null;
    const most = Math.max(...this.positions.map(({ pictures }) => pictures.length));
    this.figures = Array.from({ length: most }, () => new Figure(charts));
    this.enter(progress.step, false);
    if (this.revealed) this.cohort?.jump(Math.round(this.position.cohort.years / 2));
    this.ready = Promise.all(
      this.figures.map((figure, n) => figure.prepare(this.positions.flatMap((p) => p.pictures[n] ?? []))),
    ).then(() => (parent.dataset.ready = lesson.name));
  }

  get revealed() {
    return this.progress.step !== "predict";
  }

  get position() {
    const place = this.sliders.reduce((n, { input, stops }) => n * stops.length + +input.value, 0);
    return this.positions[place];
  }

  slider(slider) {
    const { label, help, stops } = slider;
    const input = element("input", { type: "range", max: stops.length - 1, oninput: () => this.draw() });
    const output = element("b", { "aria-hidden": "true" });
    const words = element("span", {}, label, help ? element("small", {}, help) : null);
    return { ...slider, input, output, root: element("label", {}, words, output, input) };
  }

  setSliders(stop) {
    for (const slider of this.sliders) {
      Object.assign(slider.input, { value: slider[stop], disabled: !this.revealed });
    }
    this.locked.hidden = this.revealed;
  }

  /** Go to a step. The sliders stay where the student left them between exploring and checking. */
  enter(step, keepSliders = true) {
    this.progress.step = step;
    this.save();
    if (!keepSliders) this.setSliders(this.revealed ? "reveal" : "start");
    this.told = null;
    this.draw();
  }

  /** Everything that follows the sliders. */
  draw() {
    const { position, lesson } = this;
    for (const { input, output, stops } of this.sliders) {
      const value = stops[input.value].toLocaleString("en", { maximumFractionDigits: 10 });
      write(output, value);
      input.setAttribute("aria-valuetext", value);
    }
    const [first, second = ""] = this.revealed ? position.sentences : [lesson.question];
    write(this.heading, first);
    write(this.subheading, second);
    this.notes.replaceChildren(...position.notes.map((note) => element("li", {}, note)));
    this.about.hidden = !lesson.methods.length && !position.notes.length;
    const { step } = this.progress;
    const telling = step === "explore" && !position.asPredicted ? "elsewhere" : step;
    if (telling !== this.told) this.talk.replaceChildren(...this[telling]().flat().filter(Boolean));
    this.told = telling;
    this.cohort?.show(position.cohort);
    this.drawn = Promise.all(this.figures.map((figure, n) => figure.show(position.pictures[n])));
  }

  /** The evidence comes first: the focus goes to the heading, and the page to its top. */
  reveal() {
    this.enter("explore", false);
    this.heading.focus({ preventScroll: true });
    scrollTo(0, 0);
    this.cohort?.replay();
    this.figures.forEach((figure) => figure.pileUp());
  }

  talkAbout(step) {
    this.enter(step);
    this.talk.focus();
  }

  startAgain() {
    Object.assign(this.progress, { guess: 0, answer: 0 });
    this.enter("predict", false);
    this.cohort?.jump(0);
    this.heading.focus();
  }

  steps(current) {
    const names = ["Predict", "Explore", "Check"];
    const item = (name) => element("li", { "aria-current": name === current && "step" }, name);
    return element("ol", { class: "steps" }, names.map(item));
  }

  /** A question whose choice is kept in the progress under `key`. */
  choices(question, key, changed) {
    const options = question.choices.map((choice, n) => {
      const onchange = () => {
        this.progress[key] = n + 1;
        changed();
        this.save();
      };
      const checked = this.progress[key] === n + 1;
      return element("label", {}, element("input", { type: "radio", name: key, checked, onchange }), choice);
    });
    return element("fieldset", {}, element("legend", {}, question.ask), options);
  }

  predict() {
    const reveal = button("Reveal", () => this.reveal(), "primary");
    const allow = () => (reveal.disabled = !this.progress.guess);
    allow();
    const question = this.choices(this.lesson.prediction, "guess", allow);
    return [this.steps("Predict"), paragraphs(this.lesson.story), question, reveal];
  }

  explore() {
    const { choices, answer, hints, why } = this.lesson.prediction;
    const { guess } = this.progress;
    const line = (lead, number) => element("p", {}, element("b", {}, lead), choices[number - 1]);
    const verdict =
      guess === answer
        ? element("div", { class: "right" }, line("As you predicted: ", answer))
        : element(
            "div",
            { class: "wrong" },
            line("You said: ", guess),
            hints[guess] && element("p", {}, hints[guess]),
            line("In fact: ", answer),
          );
    return [this.steps("Explore"), verdict, paragraphs(why), this.onward()];
  }

  elsewhere() {
    const back = button("Put the sliders back", () => {
      this.enter("explore", false);
      this.talk.focus();
    });
    const words = "This is no longer the world that you predicted. The heading says what is true here.";
    return [this.steps("Explore"), element("p", {}, words), element("p", {}, back), this.onward()];
  }

  onward() {
    const check = button("Check yourself", () => this.talkAbout("check"), "primary");
    return element("div", { class: "actions" }, check, button("Start again", () => this.startAgain()));
  }

  /** An answer counts when it is handed in, so that arrow keys can pass over the others. */
  check() {
    const { check, point, number } = this.lesson;
    const outcome = element("div", { tabindex: -1, class: "outcome" });
    const next = LESSONS[number];
    const judge = () => {
      const { answer } = this.progress;
      const right = answer === check.answer;
      this.progress.done ||= right;
      this.save();
      const words = right ? check.why : (check.hints[answer] ?? "Move the sliders, and try again.");
      const said = paragraphs(words);
      said[0].prepend(element("b", {}, right ? "Right. " : "Not quite. "));
      outcome.replaceChildren(element("div", { class: right ? "right" : "wrong" }, said));
      if (right) {
        const link = { class: "button primary", href: next ? addressOf(next) : "#" };
        if (point) outcome.append(element("p", { class: "moral" }, point));
        outcome.append(element("a", link, next ? "Next lesson" : "All lessons"));
      }
      actions.hidden = right;
      outcome.focus();
    };
    const handIn = button("Answer", judge, "primary");
    const back = button("Back", () => this.talkAbout("explore"));
    const actions = element("div", { class: "actions" }, handIn, back);
    const changed = () => {
      handIn.disabled = !check.choices[this.progress.answer - 1];
      actions.hidden = false;
      outcome.replaceChildren();
    };
    changed();
    return [this.steps("Check"), this.choices(check, "answer", changed), actions, outcome];
  }

  close() {
    this.cohort?.watcher.disconnect();
    this.figures.forEach((figure) => figure.close());
  }
}
