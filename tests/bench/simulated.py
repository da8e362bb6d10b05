"""What leaders that know only reports make of a network, on the simulated clock."""

import numpy as np

from controller.game.planner import plan
from controller.model.figures import score
from controller.model.inventory import STRONGEST
from ran_emulator.radio.build import build_map
from ran_emulator.radio.scenario import Scenario
from tests.sim.world import World


def closed_loop(radio_map):
    for name, each in (
        ("this map", radio_map),
        *((f"seed {s}", build_map(Scenario(), s)) for s in range(1, 6)),
    ):
        offline = score(each, plan(each, "cooperative").levels, STRONGEST)
        world, changed, figures = World(each, config={"policy": "cooperative"}).settle(), [], []
        for _ in range(3):
            world.run(12)
            before = world.levels
            world.ask("reoptimize")
            changed.append(np.mean(world.levels != before))
            figures.append(world.figures())
        print(
            f"{name}: second game's median {figures[0].median_mbps / offline.median_mbps:.3f} "
            "of the offline plan's, "
            f"{figures[0].unserved_ratio:.2%} unserved; levels changed in games 2 to 4: "
            + ", ".join(f"{share:.1%}" for share in changed)
        )
