// Ids come from users' files, so all text enters the page through here or textContent, never as markup.

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

const FORMATS = [0, 1, 2].map((n) => new Intl.NumberFormat("en", { minimumFractionDigits: n, maximumFractionDigits: n }));

export const number = (value, digits = 0) => FORMATS[digits].format(value);

export const counted = (count, noun) => `${number(count)} ${noun}${Math.round(count) === 1 ? "" : "s"}`;

export const watts = (w) => (w >= 10000 ? `${number(w / 1000, 1)} kW` : `${number(w, w < 100 ? 1 : 0)} W`);

export const speed = (mbps) =>
  mbps >= 1 ? `${number(mbps, mbps < 10 ? 2 : 1)} Mb/s` : `${number(mbps * 1000)} kb/s`;

export const clock = (hour) =>
  [hour, (hour % 1) * 60].map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");

export const percent = (ratio) => `${number(100 * ratio)}%`;

export function duration(seconds) {
  if (seconds < 120) return `${number(seconds)} s`;
  return seconds < 7200 ? `${number(seconds / 60)} min` : `${number(seconds / 3600)} h`;
}

// Text that is set again is read out again, and loses its selection.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}
