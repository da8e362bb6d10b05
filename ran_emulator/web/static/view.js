// The part of the ground in sight, which all carriers' maps share, and what lies at each pixel of it.

const MAX_ZOOM = 64;
const NEIGHBOURHOOD = 4; // in site spacings

export class View {
  constructor(network) {
    this.network = network;
    const xy = [...network.tile_xy_m, ...network.cells.flatMap((cell) => [cell.x_m, cell.y_m])];
    this.bounds = [0, 1].map((axis) => {
      const values = xy.filter((_, i) => i % 2 === axis).sort((a, b) => a - b);
      return [values[0] - network.tile_m, values.at(-1) + network.tile_m];
    });
    this.spacingM = siteSpacing(network.cells) ?? 10 * network.tile_m;
    this.fit();
  }

  fit() {
    this.zoom = 1;
    this.centre = this.bounds.map(([low, high]) => (low + high) / 2);
  }

  // Lays the tiles out once, so that each map is then painted by looking its pixels up.
  layOut(width, height) {
    const { tile_xy_m: xy, tile_m: tileM, tiles } = this.network;
    const [wideM, highM] = this.bounds.map(([low, high]) => high - low);
    const layout = [width, height, this.zoom, ...this.centre].join();
    if (layout === this.layout) return;
    Object.assign(this, { layout, width, height, scale: 0.95 * this.zoom * Math.min(width / wideM, height / highM) });
    this.macroPx = Math.min(Math.max(0.21 * this.spacingM * this.scale, 4.5 * Math.sqrt(this.zoom)), 30);
    this.tileAt = new Int32Array(width * height).fill(-1);
    const half = Math.max(tileM * this.scale * 0.505, 0.5);
    for (let tile = 0; tile < tiles; tile++) {
      const [x, y] = this.pixel(xy[2 * tile], xy[2 * tile + 1]);
      const [left, right] = [Math.max(Math.round(x - half), 0), Math.min(Math.round(x + half), width)];
      const bottom = left < right ? Math.min(Math.round(y + half), height) : 0;
      for (let row = Math.max(Math.round(y - half), 0); row < bottom; row++) {
        this.tileAt.fill(tile, row * width + left, row * width + right);
      }
    }
  }

  pixel(xM, yM) {
    return [this.width / 2 + (xM - this.centre[0]) * this.scale, this.height / 2 - (yM - this.centre[1]) * this.scale];
  }

  pan(dx, dy) {
    const moved = [this.centre[0] - dx / this.scale, this.centre[1] + dy / this.scale];
    this.centre = this.bounds.map(([low, high], axis) => Math.min(Math.max(moved[axis], low), high));
  }

  // The ground under (x, y) stays there.
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const zoom = Math.min(this.zoom * factor, MAX_ZOOM);
    if (zoom <= 1) return this.fit();
    const share = 1 - this.zoom / zoom;
    this.pan((this.width / 2 - x) * share, (this.height / 2 - y) * share);
    this.scale *= zoom / this.zoom;
    this.zoom = zoom;
  }

  // Brings a team's cells and ground to the middle, among their neighbours. A small network is left whole.
  show(team) {
    const { cells, teams, tile_xy_m: xy, tile_team: owners } = this.network;
    const places = teams[team].cells.map((i) => [cells[i].x_m, cells[i].y_m]);
    owners.forEach((owner, tile) => owner === team && places.push([xy[2 * tile], xy[2 * tile + 1]]));
    const spans = [0, 1].map((axis) => places.map((place) => place[axis])).map((m) => [Math.min(...m), Math.max(...m)]);
    const extentM = (bounds) => Math.max(...bounds.map(([low, high]) => high - low));
    const zoom = extentM(this.bounds) / (extentM(spans) + NEIGHBOURHOOD * this.spacingM);
    if (zoom < 1.5) return this.fit();
    this.zoom = Math.min(zoom, MAX_ZOOM);
    this.centre = spans.map(([low, high]) => (low + high) / 2);
  }

  radiusPx(cell) {
    if (cell.tier === "micro") return Math.max(0.21 * this.macroPx, 1.8);
    return cell.azimuth_deg === null ? 0.55 * this.macroPx : this.macroPx;
  }

  // The cell on carrier c whose symbol is under the pointer, or -1.
  cellAt(x, y, c) {
    let [found, nearest] = [-1, Infinity];
    this.network.cells.forEach((cell, i) => {
      const [cellX, cellY, radius] = this.middle(cell);
      const distance = Math.hypot(x - cellX, y - cellY);
      if (cell.has[c] && distance < Math.min(nearest, radius + 3)) [found, nearest] = [i, distance];
    });
    return found;
  }

  // A circle that roughly covers a cell's symbol.
  middle(cell) {
    const [x, y] = this.pixel(cell.x_m, cell.y_m);
    const radius = this.radiusPx(cell);
    if (!isSector(cell)) return [x, y, radius];
    const angle = bearing(cell);
    return [x + 0.6 * radius * Math.cos(angle), y + 0.6 * radius * Math.sin(angle), 0.5 * radius];
  }
}

export const isSector = (cell) => cell.tier === "macro" && cell.azimuth_deg !== null;

// A canvas counts angles from east, and an azimuth from north.
export const bearing = (cell) => ((cell.azimuth_deg - 90) * Math.PI) / 180;

// The median distance from a macro site to the next, if there are two.
function siteSpacing(cells) {
  const macros = cells.filter((cell) => cell.tier === "macro");
  const nearest = macros
    .filter((_, i) => i % Math.ceil(macros.length / 200) === 0)
    .map((a) => Math.min(...macros.map((b) => Math.hypot(a.x_m - b.x_m, a.y_m - b.y_m)).filter((m) => m > 20)))
    .filter(Number.isFinite);
  return nearest.sort((a, b) => a - b)[nearest.length >> 1];
}
