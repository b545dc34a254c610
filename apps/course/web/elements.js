// Small helpers. Text only ever enters a page as a text node, so a teacher's words stay words.

/** Attributes named "on…" are listeners. Null, undefined and false leave one out, or a child. */
function furnish(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

const element = (tag, attributes = {}, ...children) =>
  furnish(document.createElement(tag), attributes, children);

const shape = (tag, attributes = {}, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Setting a live region to the text that it has would make a screen reader repeat it. */
function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const mix = (from, to, share) => from + (to - from) * share;

/** From 0 to 1, smoothly, as `value` goes from `start` to `end`. */
function ease(value, start, end) {
  const share = clamp((value - start) / (end - start), 0, 1);
  return share * share * (3 - 2 * share);
}

const prefersStillness = () => matchMedia("(prefers-reduced-motion: reduce)").matches;

/** How much larger than usual a node's text is, as on a projector. Drawings grow with it. */
const zoomOf = (node) => parseFloat(getComputedStyle(node).fontSize) / 16;

/** A blank canvas, sharp on any screen, whose units are the page's pixels. */
function clearedCanvas(canvas, width, height) {
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}
