"""The objects that counters are kept for: a transmitter, one of its QCIs, a radio, or a whole site.

Each is a source, and has a number. A transmitter's is its own, and the others follow as they are met.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.io.measurements.cell_lookup import CellLookup, Parts, names_a_cell, nodes_in
from controller.io.measurements.names import UNKNOWN, Names, whole
from controller.model.arrays import Floats, Ints
from controller.model.network import Network

_NOT_OURS = re.compile(
    r"relation|lnrel|lnadj|external|^nrcel|^utrancell|gsmcell|gerancell|nbiot|^wcel|^ucell"
)
_MOST_BITS_PER_HZ = 20.0  # four layers of 256-QAM
_RADIO = re.compile(r"radio|rru|rmod|bbmod|smod|replaceableunit|pluginunit|board|slot|subrack")


class _Meter(NamedTuple):
    nodes: tuple[str, ...]  # the names of its site
    name: str  # empty for that of a whole site


class CountedObjects:
    def __init__(self, names: Names) -> None:
        self._network = names.network
        self.lookup = CellLookup(names)
        self.transmitters = len(names.enb)
        self._others: list[_Meter | tuple[int, str]] = []  # a meter, or a transmitter and a QCI
        self._numbers: dict[_Meter | tuple[int, str], int] = {}
        self._sites: dict[str, frozenset[int]] = {}  # by the names that only their cells' counters give them
        self._vouched: set[tuple[int, tuple[str, ...]]] = set()  # transmitters, with their names' classes
        self._find = lru_cache(maxsize=2**17)(self._transmitter)

    def sources(self, objects: Sequence[Parts], has_energy: bool) -> list[int]:
        """Of what is counted for a site or a radio, only energy is used."""
        found = [*map(self._find, objects)]
        return [self._source(parts, *own, has_energy) for parts, own in zip(objects, found, strict=True)]

    def _transmitter(self, parts: Parts) -> tuple[int | None, bool]:
        """None for an object of another kind or technology; and whether its site is unknown to us."""
        if any(_NOT_OURS.search(key) for key, _ in parts):
            return None, False
        at, is_at_site = self.lookup.find(parts)
        if is_at_site:
            self._vouched.add((at, _classes(parts)))
        if at != UNKNOWN:
            site = self.lookup.site(self.lookup.site_of.get(at, "")) or frozenset([at])
            for node in nodes_in(parts):
                self._sites[node] = self._sites.get(node, frozenset()) | site
        return at, not is_at_site

    def _source(self, parts: Parts, at: int | None, is_elsewhere: bool, has_energy: bool) -> int:
        if at is None or (is_elsewhere and (at, _classes(parts)) in self._vouched):
            return UNKNOWN  # the latter is a namesake of one of our cells, on another site
        if at != UNKNOWN:
            qci = next((value for key, value in parts if key == "qci" and whole(value) is not None), None)
            return at if qci is None else self._number((at, qci))
        if not has_energy or names_a_cell(parts):
            return UNKNOWN
        if not (nodes := nodes_in(parts) or self.lookup.sites_of_radio(dict(parts).get("radio", ""))):
            return UNKNOWN
        is_radio = any(_RADIO.search(key) for key, _ in parts)
        return self._number(_Meter(nodes, ",".join(value for _, value in parts) if is_radio else ""))

    def _number(self, other: _Meter | tuple[int, str]) -> int:
        if other not in self._numbers:
            self._numbers[other] = self.transmitters + len(self._others)
            self._others.append(other)
        return self._numbers[other]

    def owners(self) -> Ints:
        """[source] its transmitter; UNKNOWN for a meter."""
        others = [UNKNOWN if isinstance(other, _Meter) else other[0] for other in self._others[:]]
        return np.concatenate([np.arange(self.transmitters), np.array(others, dtype=np.int64)])

    def layout(self) -> "SourceLayout":
        """As far as the files so far show it."""
        owner = self.owners()
        meters: dict[frozenset[int], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        lost = {}
        for source, other in zip(range(self.transmitters, len(owner)), self._others, strict=False):
            if not isinstance(other, _Meter):
                continue
            sites = (self.lookup.site(node) or self._sites.get(node) for node in other.nodes)
            if site := next(filter(None, sites), None):
                meters[site][bool(other.name)].append(source)
            else:
                lost[source] = other.nodes[0]
        return SourceLayout(self._network, owner, meters, lost)


class SourceLayout:
    """Turns values by source into values by transmitter."""

    def __init__(
        self,
        network: Network,
        owner: Ints,
        meters: dict[frozenset[int], tuple[list[int], list[int]]],
        lost: dict[int, str],
    ) -> None:
        self.transmitters = network.has_carrier.size
        self._carriers = len(network.carriers)
        # [transmitter] UEs that aggregate count on one cell what all its sector's carriers send them.
        sector_mhz = (network.bandwidth_mhz * network.has_carrier).sum(axis=1)
        self.most_mbps = np.repeat(_MOST_BITS_PER_HZ * sector_mhz, self._carriers)
        self.owner = owner  # [source] its transmitter; UNKNOWN for a meter
        self.lost = lost  # by source, the site of each meter that no cell of the map is known to share
        self._sites = len(meters)
        self._members = _by_site(iter(meters))
        self._whole_meters = _by_site(own[0] for own in meters.values())
        self._radio_meters = _by_site(own[1] for own in meters.values())

    def sectors_in(self, sources: Ints) -> int:
        """How many these say anything of. A meter speaks for its whole site."""
        meters = np.hstack([self._whole_meters, self._radio_meters])
        site, at = self._members
        metered = at[np.isin(site, meters[0, np.isin(meters[1], sources)])]
        owners = np.concatenate([self.owner[sources], metered])
        return len(np.unique(owners[owners != UNKNOWN] // self._carriers))

    def summed(self, values: Floats) -> Floats:
        """A transmitter's own value, or else the sum of its QCIs'."""
        own = values[: self.transmitters]
        given = ~np.isnan(values) & (self.owner != UNKNOWN)
        total = np.bincount(self.owner[given], values[given], len(own))
        return np.where(np.isnan(own) & np.isin(np.arange(len(own)), self.owner[given]), total, own)

    def shared(self, energy: Floats) -> Floats:
        """A site's energy goes to its transmitters in equal shares, in place of their own counters.

        It is that of its own meter, or else of its radios. With one radio missing, it is not known.
        """
        site_kwh = np.full(self._sites, np.nan)
        for site, source in (self._radio_meters, self._whole_meters):
            total = np.bincount(site, energy[source], self._sites)
            site_kwh = np.where(np.isin(np.arange(self._sites), site) & ~np.isnan(total), total, site_kwh)
        site, at = self._members
        shares = np.full(self.transmitters, np.nan)
        shares[at] = site_kwh[site] / np.bincount(site)[site]
        return np.where(np.isnan(shares), self.summed(energy), shares)


def _by_site(groups: Iterator[frozenset[int] | list[int]]) -> Ints:
    """[2, member] the place of its group, and the member."""
    pairs = [(site, member) for site, group in enumerate(groups) for member in group]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2).T


def _classes(parts: Parts) -> tuple[str, ...]:
    return tuple(key for key, _ in parts)
