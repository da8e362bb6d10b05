// One carrier's panel: its map, and how many cells are at each level.

import { css, levelColour, QUIET } from "./colours.js";
import { element, number, watts } from "./text.js";
import { bearing, isSector } from "./view.js";

// A sector's outline, as [radians off its azimuth, share of its length].
const LOBE = Array.from({ length: 19 }, (_, i) => [(i - 9) / 13, Math.cos((i - 9) / 6.4) ** 0.7]);
const ROUGH_LOBE = LOBE.filter((_, i) => i % 6 === 3);
const SMALL_PX = 6;
const CHANGE_SHOWN_MS = 4000;

export class CarrierPanel {
  constructor(network, c) {
    Object.assign(this, { network, c, changedMs: [] });
    const { id, band, freq_mhz: mhz } = network.carriers[c];
    const title = id.includes(String(mhz)) || id === band ? band : `${band} · ${id}`;
    this.canvas = element("canvas");
    this.canvas.tabIndex = 0;
    this.canvas.setAttribute("role", "img");
    this.canvas.setAttribute("aria-label", `Map of cells and tiles on ${title}. Arrows pan it`);
    this.awake = element("p", "awake");
    this.radiated = element("p", "radiated");
    this.bars = Array.from({ length: 11 }, (_, step) => {
      const bar = element("div", "", element("b"), element("i"), step ? String(step / 10) : "off");
      bar.children[1].style.background = css(step ? levelColour(step / 10) : QUIET);
      return bar;
    });
    const histogram = element("div", "histogram", ...this.bars);
    histogram.title = "Cells at each level";
    const caption = element("div", "caption", element("h2", "", title), this.radiated, this.awake);
    this.root = element("article", "", caption, this.canvas, histogram);
  }

  update(state) {
    const levels = state.levels[this.c];
    const counts = this.bars.map(() => 0);
    const tiers = { macro: [0, 0], micro: [0, 0] };
    this.network.cells.forEach((cell, i) => {
      if (!cell.has[this.c]) return;
      if (this.state && this.state.levels[this.c][i] !== levels[i]) this.changedMs[i] = performance.now();
      counts[levels[i] && Math.max(Math.round(10 * levels[i]), 1)]++;
      tiers[cell.tier][0] += levels[i] > 0;
      tiers[cell.tier][1]++;
    });
    this.state = state;
    this.fills = levels.map((level) => (level ? css(levelColour(level)) : "#0b101870"));
    const awake = Object.entries(tiers).flatMap(([tier, [on, all]]) => (all ? [`${on}/${all} ${tier}s`] : []));
    this.awake.textContent = awake.length ? `${awake.join(", ")} awake` : "no cell has it";
    this.radiated.textContent = `${watts(state.radiated_w[this.c])} radiated`;
    this.bars.forEach(({ children: [count, bar] }, step) => {
      count.textContent = counts[step] ? number(counts[step]) : "";
      bar.style.height = `${counts[step] && 1 + (28 * counts[step]) / Math.max(...counts)}px`;
    });
  }

  // `pointed` is a cell and `picked` a team, or -1. The ground that the one serves, or else the other's, stands out.
  draw(view, layer, pointed, picked) {
    const { network, state, canvas, c } = this;
    const ratio = window.devicePixelRatio;
    Object.assign(canvas, { width: Math.round(view.width * ratio), height: Math.round(view.height * ratio) });
    const pen = canvas.getContext("2d");
    pen.scale(ratio, ratio);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(this.ground(view, layer, pointed, picked), 0, 0);
    const draw = (i) => network.cells[i].has[c] && this.drawCell(pen, view, i, i === pointed || network.cells[i].team === picked);
    pen.globalAlpha = picked < 0 ? 1 : 0.5;
    network.drawingOrder.forEach(draw);
    pen.globalAlpha = 1;
    network.teams[picked]?.cells.forEach(draw);
    for (const i of state.down) if (network.cells[i].has[c]) drawCross(pen, ...view.middle(network.cells[i]));
    drawRings(pen, view, network.teams.filter((_, team) => state.teams[team].broken), "#ff3b55", 2);
    if (picked >= 0) drawRings(pen, view, [network.teams[picked]], "#fff", 6);
    drawScale(pen, view);
  }

  // Each tile's colour as a pixel, which is worked out once for each state and layer.
  tileColours(layer) {
    const { network, state, c } = this;
    if (this.coloured?.state !== state || this.coloured.layer !== layer) {
      const bytes = new Uint8Array(4 * network.tiles);
      for (let tile = 0; tile < network.tiles; tile++) bytes.set(layer.colour(network, state, c, tile), 4 * tile);
      this.coloured = { state, layer, bytes };
    }
    return this.coloured.bytes;
  }

  ground(view, layer, pointed, picked) {
    const { network, state, c } = this;
    const colours = this.tileColours(layer);
    const [owners, lit] = pointed < 0 ? [network.tile_team, picked] : [state.server.subarray(c * network.tiles), pointed];
    for (let tile = 0; tile < network.tiles; tile++) colours[4 * tile + 3] = lit < 0 || owners[tile] === lit ? 255 : 80;
    const image = new ImageData(view.width, view.height);
    const [pixels, ofTile] = [new Uint32Array(image.data.buffer), new Uint32Array(colours.buffer)];
    for (let i = 0; i < pixels.length; i++) if (view.tileAt[i] >= 0) pixels[i] = ofTile[view.tileAt[i]];
    const sheet = new OffscreenCanvas(view.width, view.height);
    sheet.getContext("2d").putImageData(image, 0, 0);
    return sheet;
  }

  drawCell(pen, view, i, isLit) {
    const cell = this.network.cells[i];
    const [x, y] = view.pixel(cell.x_m, cell.y_m);
    const [radius, level] = [view.radiusPx(cell), this.state.levels[this.c][i]];
    if (x < -radius || y < -radius || x > view.width + radius || y > view.height + radius) return;
    pen.beginPath();
    if (isSector(cell)) {
      pen.moveTo(x, y);
      for (const [turn, reach] of radius < SMALL_PX ? ROUGH_LOBE : LOBE) {
        const angle = bearing(cell) + turn;
        pen.lineTo(x + reach * radius * Math.cos(angle), y + reach * radius * Math.sin(angle));
      }
    } else pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.closePath();
    pen.fillStyle = this.fills[i];
    pen.fill();
    const lit = isLit || performance.now() - this.changedMs[i] < CHANGE_SHOWN_MS;
    if (level && !lit && view.macroPx < SMALL_PX) return; // its dark edge would not show
    pen.strokeStyle = lit ? "#fff" : level ? "#0b1018" : "#c3cedd";
    pen.lineWidth = Math.min(view.macroPx / 10, 1) * (lit ? 1.6 : 0.9);
    pen.stroke();
  }
}

function drawRings(pen, view, teams, colour, gapPx) {
  const rings = new Path2D();
  for (const { head } of teams) {
    const [x, y, radius] = view.middle(head);
    rings.moveTo(x + 1.3 * radius + gapPx, y);
    rings.arc(x, y, 1.3 * radius + gapPx, 0, 2 * Math.PI);
  }
  for (const [strokeStyle, lineWidth] of [["#0b1018", 4], [colour, 2]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).stroke(rings);
  }
}

function drawCross(pen, x, y, radius) {
  const arm = Math.max(radius, 4);
  const cross = new Path2D(`M${x - arm} ${y - arm}l${2 * arm} ${2 * arm}m0 ${-2 * arm}l${-2 * arm} ${2 * arm}`);
  for (const [strokeStyle, lineWidth] of [["#fff", 4], ["#f0143c", 2]]) {
    Object.assign(pen, { strokeStyle, lineWidth }).stroke(cross);
  }
}

function drawScale(pen, view) {
  const mostM = 80 / view.scale;
  const metres = [5, 2, 1].map((digit) => digit * 10 ** Math.floor(Math.log10(mostM))).find((m) => m <= mostM);
  Object.assign(pen, { fillStyle: "#e7edf5", font: "11px system-ui, sans-serif", shadowColor: "#000", shadowBlur: 3 });
  pen.fillRect(12, view.height - 10, metres * view.scale, 2);
  pen.fillText(metres < 1000 ? `${metres} m` : `${metres / 1000} km`, 12, view.height - 15);
}
