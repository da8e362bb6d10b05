// The bar that stays in sight: how old the figures are, who is in control, and how many promises are broken.

import { counted, duration, number, setText } from "./text.js";

const HOLDS = { pause: "paused", rollback: "rolled back", stop: "rolled back to full power" };
const NOTICEABLE_S = 3;
const byId = (id) => document.getElementById(id);

// What keeps a team from following its traffic. A hold stands whether or not it has a leader.
export function restraints({ hold, leader }) {
  return [HOLDS[hold?.action], !leader && "no leader", leader === "advises" && "advice only"].filter(Boolean);
}

export const orderedBy = (hold) => (hold ? [hold.by && ` by ${hold.by}`, hold.reason && `: ${hold.reason}`] : []).filter(Boolean).join("");

export const lastCommand = (seconds) => (seconds === null ? "No command yet." : `Last command ${duration(seconds)} ago.`);

export function showLink(isLive, ageS) {
  document.body.classList.toggle("lost", !isLive);
  setText(byId("status"), isLive ? "● Live" : "No answer from the emulator");
  const isOld = ageS !== undefined && (!isLive || ageS >= NOTICEABLE_S);
  setText(byId("age"), isOld ? `: figures are ${duration(ageS)} old` : "");
}

export function showControl({ teams, loads, since_game_s: sinceGameS }) {
  const counts = new Map();
  for (const words of teams.flatMap(restraints)) counts.set(words, (counts.get(words) ?? 0) + 1);
  const sentences = [...counts].map(([words, count]) => {
    const whose = count === teams.length ? "every team" : `${number(count)} of ${counted(teams.length, "team")}`;
    return `${words[0].toUpperCase()}${words.slice(1)}: ${whose}.`;
  });
  setText(byId("held"), sentences.join(" ") || "Every team has a leader.");
  byId("held").className = counts.size ? "unusual" : "";

  const commandsS = teams.map((team) => team.since_command_s).filter((seconds) => seconds !== null);
  const game = sinceGameS === null ? "" : `Last game ${duration(sinceGameS)} ago. `;
  setText(byId("played"), game + lastCommand(commandsS.length ? Math.min(...commandsS) : null));

  const broken = teams.filter((team) => team.broken).length;
  const promised = teams.filter((team) => team.promise_mbps).length;
  setText(byId("broken"), loads ? `${number(broken)} of ${counted(promised, "promise")} broken` : "");
  byId("broken").hidden = !loads;
  byId("broken").className = broken ? "broken" : "";
}
