// What is said of the picked team.

import { lastCommand, orderedBy, restraints } from "./status.js";
import { element, percent, speed } from "./text.js";

export function teamDetails(network, state, index) {
  if (index < 0) return [element("p", "against", "Pick a team, from the list or on a map, to see its speed, state and cells.")];
  const team = state.teams[index];
  const [first = "led", ...others] = restraints(team);
  return [
    element("h2", "", network.teams[index].id),
    element("p", team.broken ? "broken" : "", speedText(team, state.kept_share)),
    element("p", "", `State: ${[first + orderedBy(team.hold), ...others].join("; ")}. ${lastCommand(team.since_command_s)}`),
    levelTable(network, state, network.teams[index].cells),
  ];
}

function speedText({ mbps, full_mbps: full, promise_mbps: promise, broken }, keptShare) {
  if (!full) return "It has no users.";
  if (!promise) return `${speed(mbps)}, against ${speed(full)} at full power. Saturated traffic has no promise.`;
  const verdict = broken ? "Broken" : mbps < promise ? `Within ${percent(1 - keptShare)}` : "Kept";
  return `${verdict}: ${speed(mbps)}, against a promise of ${speed(promise)}. Full power would give ${speed(full)}.`;
}

function levelTable(network, state, cells) {
  const carriers = [...network.carriers.keys()].filter((c) => cells.some((i) => network.cells[i].has[c]));
  const setting = (i, c) => {
    if (!network.cells[i].has[c]) return "";
    if (state.down.includes(i)) return "down";
    const level = state.levels[c][i];
    return level ? `${+level.toPrecision(2)}${state.loads ? ` (${percent(state.loads[c][i])})` : ""}` : "asleep";
  };
  const row = (tag, head, texts) => element("tr", "", element("th", "", head), ...texts.map((text) => element(tag, "", text)));
  return element(
    "table",
    "",
    element("caption", "", `Each cell's level${state.loads ? " (and PRB load)" : ""}`),
    row("th", "Sector", carriers.map((c) => network.carriers[c].band)),
    ...cells.map((i) => row("td", network.cells[i].id, carriers.map((c) => setting(i, c)))),
  );
}
