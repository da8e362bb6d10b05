// The list of teams, worst first, and its search. Only the rows in sight exist, so a city costs no more than a village.

import { restraints } from "./status.js";
import { counted, element, number, percent, setText } from "./text.js";

const ROW_PX = 28;
const ROWS = 24; // more than ever fit
const STILL_MS = 3000; // the order holds for so long after a key or the pointer has moved in it
const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 };
const ENDS = { Home: -Infinity, End: Infinity };

// Of its promise, or where there is none, of its speed at full power.
const shareOf = (team) => (team.full_mbps ? team.mbps / (team.promise_mbps ?? team.full_mbps) : Infinity);

export class TeamList {
  constructor(search, list, found, onPick) {
    Object.assign(this, { search, list, found, onPick, picked: -1, order: [], usedMs: -Infinity });
    this.rows = Array.from({ length: ROWS }, () => {
      const row = element("div", "", element("span"), element("small"), element("span"));
      row.style.height = `${ROW_PX}px`;
      return Object.assign(row, { role: "option", onclick: () => this.pick(row.team === this.picked ? -1 : row.team) });
    });
    search.oninput = () => {
      list.scrollTop = 0;
      this.sort();
    };
    search.onkeydown = (event) => this.step(event, { ...STEPS, Enter: 0 });
    list.onkeydown = (event) => this.step(event, { ...STEPS, ...ENDS, Enter: 0 });
    list.onpointermove = () => (this.usedMs = performance.now());
    list.onscroll = () => this.draw();
  }

  adopt(network) {
    const namesOf = (team) => [team.id, ...team.cells.flatMap((i) => [network.cells[i].id, ...network.cells[i].names])];
    Object.assign(this, { network, state: null, picked: -1, order: [], usedMs: -Infinity });
    this.names = network.teams.map((team) => namesOf(team).map((name) => name.toLowerCase()));
  }

  update(state) {
    this.state = state;
    if (performance.now() - this.usedMs > STILL_MS) this.sort();
    else this.draw();
  }

  sort() {
    if (!this.state) return;
    const { teams, loads } = this.state;
    const text = this.search.value.trim().toLowerCase();
    const isNamed = (team) => this.names[team].includes(text);
    const percents = teams.map((team) => Math.round(100 * shareOf(team)));
    const byHarm = (a, b) => teams[b].broken - teams[a].broken || percents[a] - percents[b] || teams[a].mbps - teams[b].mbps;
    this.order = [...teams.keys()]
      .filter((team) => this.names[team].some((name) => name.includes(text)))
      .sort((a, b) => (text && isNamed(b) - isNamed(a)) || byHarm(a, b));
    const count = `${text ? `${number(this.order.length)} of ` : ""}${counted(teams.length, "team")}`;
    setText(this.found, `${count}, worst first: speed over ${loads ? "promise" : "full power's"}`);
    this.draw();
  }

  step(event, steps) {
    if (!(event.key in steps) || !this.order.length) return;
    event.preventDefault();
    this.usedMs = performance.now();
    const place = this.order.indexOf(this.picked) + steps[event.key];
    this.pick(this.order[Math.min(Math.max(place, 0), this.order.length - 1)]);
  }

  // -1 picks none. With `goesThere`, the maps move to it.
  pick(team, goesThere = true) {
    this.picked = team;
    const top = ROW_PX * this.order.indexOf(team);
    const { list } = this;
    if (top >= 0) list.scrollTop = Math.min(Math.max(list.scrollTop, top + ROW_PX - list.clientHeight), top);
    this.draw();
    this.onPick(goesThere);
  }

  draw() {
    if (!this.state) return;
    const sheet = this.list.firstChild;
    sheet.style.height = `${ROW_PX * this.order.length}px`;
    const first = Math.floor(this.list.scrollTop / ROW_PX);
    const shown = this.order.slice(first, first + ROWS);
    shown.forEach((team, i) => this.fill(this.rows[i], team, first + i));
    if (sheet.childElementCount !== shown.length) sheet.replaceChildren(...this.rows.slice(0, shown.length));
    for (const owner of [this.search, this.list]) {
      owner.setAttribute("aria-activedescendant", shown.includes(this.picked) ? `team-${this.picked}` : "");
    }
  }

  fill(row, index, place) {
    const team = this.state.teams[index];
    const isDown = this.network.teams[index].cells.some((i) => this.state.down.includes(i));
    const notes = [...(isDown ? ["outage"] : []), ...restraints(team).map((words) => words.replace(" to full power", ""))];
    const share = team.full_mbps ? `${team.broken ? "broken, " : ""}${percent(shareOf(team))}` : "no users";
    [this.network.teams[index].id, notes[0] ?? "", share].forEach((text, i) => setText(row.children[i], text));
    row.style.top = `${ROW_PX * place}px`;
    Object.assign(row, {
      team: index,
      id: `team-${index}`,
      className: team.broken ? "broken" : "",
      ariaSelected: index === this.picked,
      ariaPosInSet: place + 1,
      ariaSetSize: this.order.length,
    });
  }
}
