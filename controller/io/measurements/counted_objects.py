"""The objects that counters are kept for: a transmitter, one of its QCIs, a radio, or a whole site.

Each is a source, and has a number. A transmitter's is its own, and the others follow as they are met.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from controller.io.measurements.names import UNKNOWN, Names, whole
from controller.io.tables.header import fold
from controller.model.arrays import Floats, Ints

Parts = tuple[tuple[str, str], ...]  # of a distinguished name: each class, folded, and its value

_NODE = re.compile(r"enb|enodeb|managedelement|mecontext|bts|^site")
_NOT_OURS = re.compile(
    r"relation|lnrel|lnadj|external|^nrcel|^utrancell|gsmcell|gerancell|nbiot|^wcel|^ucell"
)
_RADIO = re.compile(r"radio|rru|rmod|bbmod|smod|replaceableunit|pluginunit|board|slot|subrack")


class _Meter(NamedTuple):
    nodes: tuple[str, ...]  # the names of its site
    name: str  # empty for that of a whole site


def parts_of(name: str) -> Parts:
    """From `MeContext=4000,EUtranCellFDD=1`, from `LNBTS-4000/LNCEL-1`, or from a cell's id or name."""
    name = name[:1000]
    if "=" in name:
        pairs = [("site", site) for site in re.findall(r"^([^,=/]+)/", name)]  # as Huawei puts it
        pairs += re.findall(r"([^,=/:]{0,80})=([^,]*)", name)
    elif re.search("BTS-[0-9]+(/|$)", name):
        pairs = re.findall(r"([A-Za-z_]{1,80})-([^/]*)", name)
    else:
        return (("idcell", name),)
    return (*((fold(key), value.strip()) for key, value in pairs), ("id", name))


class CountedObjects:
    def __init__(self, names: Names) -> None:
        self._names = names
        self.transmitters = len(names.enb)
        self._others: list[_Meter | tuple[int, str]] = []  # a meter, or a transmitter and a QCI
        self._numbers: dict[_Meter | tuple[int, str], int] = {}
        of_enb = defaultdict(list)
        for at, enb in enumerate(names.enb.tolist()):
            of_enb[str(enb)].append(at)
        # The transmitters of each site, by its eNB id, and by any name that its cells' counters give it.
        self._sites = {enb: frozenset(own) for enb, own in of_enb.items() if enb != str(UNKNOWN)}
        self.source = lru_cache(maxsize=2**17)(self._source)

    def _source(self, parts: Parts, has_energy: bool) -> int:
        """Of what is counted for a site or a radio, only energy is used."""
        if any(_NOT_OURS.search(key) for key, _ in parts):
            return UNKNOWN
        nodes = _nodes_in(parts)
        at = self._transmitter(parts, nodes)
        if at != UNKNOWN:
            site = self._sites.get(str(self._names.enb[at]), frozenset([at]))
            for node in nodes:
                self._sites[node] = self._sites.get(node, frozenset()) | site
            qci = next((value for key, value in parts if key == "qci" and whole(value) is not None), None)
            return at if qci is None else self._number((at, qci))
        if not (nodes and has_energy) or any("cel" in key for key, _ in parts):
            return UNKNOWN
        is_radio = any(_RADIO.search(key) for key, _ in parts)
        return self._number(_Meter(nodes, ",".join(value for _, value in parts) if is_radio else ""))

    def _transmitter(self, parts: Parts, nodes: tuple[str, ...]) -> int:
        """By its id, then its name, and then its number within the eNB."""
        names = self._names
        texts = [value for key, value in parts if key in ("id", "idcell")]
        texts += [value for key, value in reversed(parts) if "cel" in key]
        enbs = [value for key, value in parts if key in ("enb", "enodebid", "lnbts")] or nodes
        carrier = dict(parts).get("carrier", "")
        for text in texts:
            within = [names.by_id(text, enb) for enb in enbs]
            for at in (*within, names.by_id(text), names.by_cell(text, carrier, ""), names.by_name(text)):
                if at != UNKNOWN:
                    return at
        return UNKNOWN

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
            if site := next(filter(None, map(self._sites.get, other.nodes)), None):
                meters[site][bool(other.name)].append(source)
            else:
                lost[source] = other.nodes[0]
        return SourceLayout(self._names.network.has_carrier.shape, owner, meters, lost)


class SourceLayout:
    """Turns values by source into values by transmitter."""

    def __init__(
        self,
        shape: tuple[int, ...],
        owner: Ints,
        meters: dict[frozenset[int], tuple[list[int], list[int]]],
        lost: dict[int, str],
    ) -> None:
        self.transmitters = shape[0] * shape[1]
        self._carriers = shape[1]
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


def _nodes_in(parts: Parts) -> tuple[str, ...]:
    """The names of the eNB, innermost first. Beside another, a 1 only numbers a function within it."""
    values = [str(whole(value) or value) for key, value in reversed(parts) if value and _NODE.search(key)]
    return tuple(dict.fromkeys([value for value in values if value != "1"] or values))
