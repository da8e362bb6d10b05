// Cells are warm and the ground is cool, so that neither is mistaken for the other.

function ramp(...stops) {
  return (share) => {
    const at = Math.min(Math.max(share, 0), 1) * (stops.length - 1);
    const i = Math.min(Math.floor(at), stops.length - 2);
    return stops[i].map((low, part) => Math.round(low + (stops[i + 1][part] - low) * (at - i)));
  };
}

export const css = (rgb) => `rgb(${rgb.join(" ")})`;
export const UNSERVED = [226, 56, 168];
export const QUIET = [40, 44, 54];
export const ground = ramp([20, 30, 66], [28, 68, 118], [30, 116, 144], [64, 164, 156], [150, 208, 184]);

// Most plans keep to the low levels, so those get most of the colours.
const heat = ramp([150, 48, 20], [232, 96, 24], [255, 178, 48], [255, 250, 200]);
export const levelColour = (level) => heat(Math.sqrt(level) * 1.25 - 0.25);

// A layer gives the colour of each tile on carrier c. `quiet` says what grey means in it.
export const LAYERS = {
  SINR: {
    ends: ["SINR: −10", "25 dB"],
    quiet: "other carriers only",
    colour(network, state, c, tile) {
      const sinrDb = state.sinr_half_db[c * network.tiles + tile] / 2;
      if (state.throughput_mbps[tile] <= 0) return UNSERVED;
      return sinrDb > network.min_sinr_db ? ground((sinrDb + 10) / 35) : QUIET;
    },
  },
  UEs: {
    ends: ["UEs on a tile: 1", "200"],
    quiet: "none",
    colour(network, state, c, tile) {
      if (state.ues[tile] <= 0) return QUIET;
      return state.throughput_mbps[tile] > 0 ? ground(Math.log(state.ues[tile]) / Math.log(200)) : UNSERVED;
    },
  },
  Throughput: {
    ends: ["Each UE: 0.03", "30 Mb/s"],
    colour(network, state, c, tile) {
      const mbps = state.throughput_mbps[tile];
      return mbps > 0 ? ground(Math.log10(mbps / 0.03) / 3) : UNSERVED;
    },
  },
};
