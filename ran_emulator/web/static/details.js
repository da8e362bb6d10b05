// What is said of the cell or the tile under the pointer.

import { counted, number, percent, speed } from "./text.js";

export function cellDetails(network, state, i) {
  const cell = network.cells[i];
  const facing = cell.azimuth_deg === null ? "" : `, facing ${number(cell.azimuth_deg)}°`;
  const carriers = network.carriers.flatMap((carrier, c) => {
    if (!cell.has[c]) return [];
    const level = state.levels[c][i];
    const ues = state.ues.reduce((sum, n, tile) => sum + (isServed(network, state, c, tile, i) ? n : 0), 0);
    const power = `level ${level}, set to ${+(level * cell.full_w[c]).toPrecision(3)} W, ${counted(ues, "UE")}`;
    const load = state.loads ? `, PRB load ${percent(state.loads[c][i])}` : "";
    return [`${carrier.band}: ${level ? power + load : "asleep"}`];
  });
  const rest = state.down.includes(i) ? ["Out of service"] : carriers;
  return [cell.id, `${cell.tier} of team ${cell.team_id}${facing}`, ...rest].join("\n");
}

export function tileDetails(network, state, tile) {
  const mbps = state.throughput_mbps[tile];
  const carriers = network.carriers.map((carrier, c) => {
    const at = c * network.tiles + tile;
    const server = network.cells[state.server[at]];
    const signal = server ? `SINR ${number(state.sinr_half_db[at] / 2, 1)} dB from ${server.id}` : "no cell";
    return `${carrier.band}: ${signal}`;
  });
  return [`${counted(state.ues[tile], "UE")}, ${mbps ? `${speed(mbps)} each` : "no service"}`, ...carriers].join("\n");
}

function isServed(network, state, c, tile, cell) {
  const at = c * network.tiles + tile;
  return state.server[at] === cell && state.sinr_half_db[at] / 2 > network.min_sinr_db;
}
