"""What each cell counts. UEs, volume and busy time count where a UE camps, and PRBs where they are sent."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.model.arrays import Floats, Ints
from controller.model.radio_map import RadioMap
from controller.model.service import Service
from controller.model.traffic import active_ues


class Camped(NamedTuple):
    """The UEs of each tile that camp on each carrier. All are [carrier, tile]."""

    server: Ints  # -1 where there are none
    ues: Floats
    mbps: Floats
    active: Floats

    @classmethod
    def pooled(cls, servers: Ints, ues: Floats, active: Floats, speed_mbps: Floats) -> "Camped":
        """Where every UE aggregates all the carriers that reach it, as many camp on each."""
        shares = (servers >= 0) / np.maximum((servers >= 0).sum(axis=0), 1)
        return cls(servers, shares * ues, shares * active * speed_mbps, shares * active)

    @classmethod
    def of(cls, radio: RadioMap, service: Service) -> "Camped":
        if isinstance(service, CampedService):
            return service.camped
        servers = np.where(service.sinr > radio.network.rate.min_sinr, service.server, -1)
        return cls.pooled(servers, radio.ues, active_ues(radio, service), service.throughput_mbps)


@dataclass(frozen=True, eq=False, kw_only=True)
class CampedService(Service):
    """From a truth that knows which layer each UE camps on."""

    camped: Camped


class Counts(NamedTuple):
    """Means over a period. All are [cell, carrier]."""

    load: Floats
    mbps: Floats
    active: Floats
    ues: Floats

    @classmethod
    def of(cls, camped: Camped, load: Floats) -> "Counts":
        carriers = len(camped.server)
        place = (np.maximum(camped.server, 0) * carriers + np.arange(carriers)[:, None]).ravel()
        by_tile = camped.mbps, camped.active, camped.ues
        return cls(
            load,
            *(
                np.bincount(place, each.ravel(), load.size).reshape(load.shape).astype(float)
                for each in by_tile
            ),
        )

    def with_noise(self, noise: float, rng: np.random.Generator) -> "Counts":
        """Load, volume and busy time each err by the share `noise`, as downloads come and go."""
        load, mbps, active = self[:3] * rng.lognormal(0, noise, (3, *self.load.shape))
        return Counts(np.minimum(load, 1), mbps, active, self.ues)
