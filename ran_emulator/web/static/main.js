// Fetches the network once and its state each second, and wires up the controls.

import { CarrierPanel } from "./carrier.js";
import { css, ground, LAYERS, levelColour, QUIET, UNSERVED } from "./colours.js";
import { cellDetails, tileDetails } from "./details.js";
import { figureCards } from "./figures.js";
import { showControl, showLink } from "./status.js";
import { teamDetails } from "./team.js";
import { TeamList } from "./teams.js";
import { clock, counted, element } from "./text.js";
import { View } from "./view.js";

const POLL_MS = 1000;
const PATIENCE_MS = 15000;
const LATE_MS = 5000;
const PAN_PX = 40;
const CLICK_PX = 5;
const PANS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOMS = { "+": 1.6, "=": 1.6, "-": 1 / 1.6 };
const ARRAYS = {
  tile_xy_m: Float64Array,
  tile_team: Int16Array,
  ues: Float32Array,
  throughput_mbps: Float32Array,
  server: Int16Array,
  sinr_half_db: Int8Array,
};

const byId = (id) => document.getElementById(id);
let network, state, view, panels, layer, pointer, frame;
let pointed = -1;
let isAnswering, askedMs;
const teams = new TeamList(byId("search"), byId("teams"), byId("found"), showPicked);

async function load(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  const loaded = await response.json();
  for (const name in ARRAYS) {
    if (!(name in loaded)) continue;
    const text = atob(loaded[name]);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = text.charCodeAt(i);
    loaded[name] = new ARRAYS[name](bytes.buffer);
  }
  return Object.assign(loaded, { madeMs: Date.now() - 1000 * response.headers.get("Age") });
}

async function poll() {
  setTimeout(poll, (await refresh()) ? POLL_MS : 2 * POLL_MS);
}

async function refresh() {
  if (document.hidden && state) return true;
  let latest, itsNetwork;
  askedMs = Date.now();
  try {
    latest = await load("state.json");
    itsNetwork = latest.run === network?.run ? network : await load("network.json");
  } catch {
    latest = null;
  }
  askedMs = null;
  isAnswering = Boolean(latest) && latest.run === itsNetwork.run;
  if (isAnswering && itsNetwork !== network) adopt(itsNetwork);
  if (isAnswering && latest.made_s !== state?.made_s) show(latest);
  showAge();
  return isAnswering;
}

// An emulator that hangs is as lost as one that refuses.
function showAge() {
  const isLate = askedMs && Date.now() - askedMs > LATE_MS;
  if (isLate || isAnswering !== undefined) showLink(isAnswering && !isLate, state && (Date.now() - state.madeMs) / 1000);
}

function show(latest) {
  state = latest;
  byId("clock").textContent = clock(state.now.hour);
  const sizes = [counted(network.teams.length, "team"), network.size, counted(state.now.ues, "UE")];
  const failed = state.down.length ? ` · ${counted(state.down.length, "sector")} down` : "";
  const attached = network.attachment === "one-cell" ? "on one cell each" : `on their ${network.attachment} cells`;
  byId("summary").textContent = `${sizes.join(" · ")} ${attached}${failed}`;
  byId("figures").replaceChildren(...figureCards(state));
  showControl(state);
  teams.update(state);
  for (const panel of panels) panel.update(state);
  showPicked();
}

function showPicked(isNew = false) {
  if (!state) return;
  byId("picked").replaceChildren(...teamDetails(network, state, teams.picked));
  if (isNew && teams.picked >= 0) view.show(teams.picked);
  redraw();
}

function adopt(loaded) {
  network = Object.assign(loaded, { tiles: loaded.tile_xy_m.length / 2 });
  const isMicro = (i) => network.cells[i].tier === "micro";
  network.drawingOrder = [...network.cells.keys()].sort((a, b) => isMicro(a) - isMicro(b));
  for (const team of network.teams) team.head = network.cells[team.cells.find((i) => !isMicro(i)) ?? team.cells[0]];
  teams.adopt(network);
  view = new View(network);
  pointer = null;
  panels = network.carriers.map((_, c) => new CarrierPanel(network, c));
  panels.forEach(listen);
  byId("maps").style.setProperty("--columns", panels.length === 4 ? 4 : Math.min(panels.length, 3));
  byId("maps").replaceChildren(...panels.map((panel) => panel.root));
}

function redraw() {
  if (!state || frame) return;
  frame = requestAnimationFrame(() => {
    frame = null;
    const { clientWidth, clientHeight } = panels[0].canvas;
    if (!clientWidth || !clientHeight) return;
    view.layOut(clientWidth, clientHeight);
    byId("maps").classList.toggle("zoomed", view.zoom > 1);
    describe();
    for (const panel of panels) panel.draw(view, layer, pointed, teams.picked);
  });
}

function describe() {
  const tip = byId("tip");
  const inside = pointer && pointer.x >= 0 && pointer.x < view.width;
  const tile = inside ? (view.tileAt[Math.floor(pointer.y) * view.width + Math.floor(pointer.x)] ?? -1) : -1;
  pointed = inside ? view.cellAt(pointer.x, pointer.y, pointer.c) : -1;
  tip.hidden = pointed < 0 && tile < 0;
  if (tip.hidden) return;
  tip.textContent = pointed < 0 ? tileDetails(network, state, tile) : cellDetails(network, state, pointed);
  const { clientWidth, clientHeight } = document.documentElement;
  tip.style.left = `${beside(pointer.left, tip.offsetWidth, clientWidth)}px`;
  tip.style.top = `${beside(pointer.top, tip.offsetHeight, clientHeight)}px`;
}

// Where something of this size starts: after the pointer if there is room, or else before it, and always on screen.
function beside(at, size, room) {
  const start = at + size + 20 < room ? at + 16 : at - size - 16;
  return Math.max(Math.min(start, room - size - 4), 4);
}

function listen({ canvas, c }) {
  const point = (event) => {
    const dragged = event.buttons === 1 && event.type === "pointermove" && pointer && view.zoom > 1;
    if (dragged) view.pan(event.clientX - pointer.left, event.clientY - pointer.top);
    pointer = { c, x: event.offsetX, y: event.offsetY, left: event.clientX, top: event.clientY };
    const before = pointed;
    if (view.tileAt) describe();
    if (dragged || pointed !== before) redraw();
  };
  let pressed;
  canvas.onpointermove = point;
  canvas.onclick = (event) => {
    const isStill = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) < CLICK_PX;
    if (isStill && pointed >= 0) teams.pick(network.cells[pointed].team, false);
  };
  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ZOOMS) zoom(ZOOMS[event.key]);
    if (!(event.key in PANS) || view.zoom === 1) return;
    event.preventDefault();
    view.pan(...PANS[event.key].map((step) => PAN_PX * step));
    redraw();
  };
  canvas.onpointerdown = (event) => {
    pressed = event;
    canvas.setPointerCapture(event.pointerId);
    point(event);
  };
  canvas.onpointerleave = (event) => event.pointerType === "mouse" && forgetPointer();
  canvas.ondblclick = (event) => zoom(2, event.offsetX, event.offsetY);
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(Math.exp(-Math.max(Math.min(event.deltaY, 40), -40) / 100), event.offsetX, event.offsetY);
  };
}

function forgetPointer() {
  if (!pointer) return;
  pointer = null;
  redraw();
}

function zoom(...how) {
  if (view?.tileAt) view.zoomBy(...how);
  redraw();
}

function swatch(background, className = "") {
  const made = element("i", className);
  made.style.background = background;
  return made;
}

function gradient(colour) {
  const stops = Array.from({ length: 11 }, (_, i) => css(colour(i / 10)));
  return swatch(`linear-gradient(to right, ${stops})`, "ramp");
}

function choose(name) {
  layer = LAYERS[name];
  for (const button of byId("layers").children) button.setAttribute("aria-pressed", button.textContent === name);
  const entries = [
    [layer.ends[0], gradient(ground), layer.ends[1]],
    [swatch(css(UNSERVED)), "unserved"],
    ...(layer.quiet ? [[swatch(css(QUIET)), layer.quiet]] : []),
  ];
  byId("tile-key").replaceChildren(...entries.map((entry) => element("span", "", ...entry)));
  redraw();
}

for (const name in LAYERS) {
  byId("layers").append(Object.assign(element("button", "", name), { onclick: () => choose(name) }));
}
byId("level-key").append("Cell level: 0.1", gradient((share) => levelColour(0.1 + 0.9 * share)), "1");
byId("zoom-in").onclick = () => zoom(1.6);
byId("zoom-out").onclick = () => zoom(1 / 1.6);
byId("zoom-fit").onclick = () => zoom(0);
addEventListener("resize", redraw);
addEventListener("scroll", forgetPointer);
addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    forgetPointer();
    teams.pick(-1);
  } else if (event.key === "/" && event.target !== byId("search")) {
    event.preventDefault();
    byId("search").focus();
  }
});
setInterval(showAge, POLL_MS);
choose("SINR");
poll();
