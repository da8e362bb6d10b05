// The headline figures, each against full power and with its history.

import { clock, element, number, percent, speed, watts } from "./text.js";

// One that names `finite` is shown only under that kind of traffic. A `mark` is a line that it should stay above.
const FIGURES = [
  { key: "unserved_ratio", title: "UEs unserved", format: (r) => `${number(100 * r, 2)}%`, better: -1, least: 0.01 },
  { key: "radiated_w", title: "Radiated power", format: watts, better: -1 },
  { key: "consumed_w", title: "Consumed power", format: watts, better: -1 },
  { key: "median_mbps", title: "Median throughput", format: speed, better: 1, finite: false },
  { key: "user_mbps", title: "User speed", format: speed, better: 1, finite: true },
  { key: "median_team_mbps", title: "Median team", format: speed, better: 1, finite: true },
  { key: "worst_promise_ratio", title: "Worst team", format: percent, least: 1.2, mark: 1, finite: true },
  { key: "p5_mbps", title: "5th percentile", format: speed, better: 1, finite: false },
  { key: "utility", title: "Utility", format: (utility) => number(utility, 1), better: 1, finite: false },
];

const MEANINGS = {
  unserved_ratio: "Too weak a signal on every carrier",
  radiated_w: "Over time: an idle cell sends little of its set power",
  consumed_w: "What the radios draw, by the power model",
  median_mbps: "With every UE downloading at once",
  user_mbps: "All volume over all busy time, so one crowd can sink it",
  median_team_mbps: "Half of the teams have a higher user speed",
  p5_mbps: "One UE in twenty gets less",
  utility: "The sum of the teams' utilities, from their UEs' SINR",
};

function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

function graph(points, { key, least = 1e-9, mark }) {
  const top = Math.max(least, ...points.flatMap((point) => [point.on_air[key], point.full_power[key]]));
  const line = (which) =>
    points.map((point, i) => `${i / (points.length - 1)},${1 - point[which][key] / top}`).join(" ");
  const svg = shape("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none", "aria-hidden": true });
  svg.append(
    shape("polygon", { class: "area", points: `0,1 ${line("on_air")} 1,1` }),
    ...["full_power", "on_air"].map((which) => shape("polyline", { class: which, points: line(which) })),
  );
  if (mark) svg.append(shape("polyline", { class: "promise", points: `0,${1 - mark / top} 1,${1 - mark / top}` }));
  return svg;
}

function promised({ keep, enough_mbps: enough }) {
  const share = `${percent(keep)} of full power's`;
  return `Promised: ${typeof enough === "number" ? `${enough} Mb/s, or ${share} if less` : share}`;
}

function card(points, figure, { promise, teams }) {
  const { key, title, format, better, least, mark } = figure;
  const last = points.at(-1);
  const [now, full] = [last.on_air[key], last.full_power[key]];
  const moved = full > 0 && !least ? Math.round(100 * (now / full - 1)) : 0;
  const change = mark
    ? element("span", `change ${teams.some((team) => team.broken) ? "bad" : ""}`, "of promise")
    : element("span", `change ${moved * better > 0 ? "good" : "bad"}`, signed(moved));
  const made = element(
    "article",
    "",
    element("h2", "", title),
    element("p", "figure", element("span", "value", format(now)), change),
    element("p", "against", `${format(full)} at full power`),
    graph(points, figure),
    element("p", "span", ...[points[0], last].map((point) => element("span", "", clock(point.hour)))),
    element("p", "meaning", mark ? promised(promise) : MEANINGS[key]),
  );
  made.id = key;
  return made;
}

const signed = (points) => (points ? `${points > 0 ? "+" : "−"}${number(Math.abs(points))}%` : "");

export function figureCards(state) {
  const { history, now, loads } = state;
  const points = [...(history.length ? history : [now]), now];
  return FIGURES.filter(({ finite }) => finite !== !loads).map((figure) => card(points, figure, state));
}
