"""Which transmitter a record of counters is about, by any of its names, its site, its sector and its band."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from controller.io.measurements.names import UNKNOWN, Names, transmitters, whole
from controller.io.tables.headings import fold
from controller.model.bands import band_mhz, band_name, downlink_mhz

Parts = tuple[tuple[str, str], ...]  # of a distinguished name: each class, folded, and its value

_NODE = re.compile(r"enb|enodeb|managedelement|mecontext|bts|^site|网元|基站")
_CELL = re.compile("cel|小区(?!双工)")
_SAME_BAND_MHZ = 60  # from the frequency in a name: operators call 2565 MHz L2500 or L2600
_ENB = ("enb", "enodebid", "lnbts", "enodeb标识")


class Found(NamedTuple):
    at: int  # UNKNOWN unless just one transmitter fits
    is_at_site: bool = False  # the record names a site, and the map has the cell on it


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


def nodes_in(parts: Parts) -> tuple[str, ...]:
    """The names of the eNB, innermost first. Beside another, a 1 only numbers a function within it."""
    values = [_plain(value) for key, value in reversed(parts) if value and _NODE.search(key)]
    return tuple(dict.fromkeys([value for value in values if value != "1"] or values))


def names_a_cell(parts: Parts) -> bool:
    return any(_CELL.search(key) or key in ("sector", "band") for key, _ in parts)


class CellLookup:
    def __init__(self, names: Names) -> None:
        network = names.network
        self._names = names
        self._carriers = len(network.carriers)
        self._mhz = [carrier.freq_mhz for carrier in network.carriers]
        self._bands = [*map(band_name, self._mhz)]
        # Transmitters, by what the map calls them, their sites, and their sectors within those.
        self._named: dict[str, set[int]] = defaultdict(set)
        self._sites: dict[str, set[int]] = defaultdict(set)
        self._sectors: dict[str, set[int]] = defaultdict(set)
        self._numbered: dict[int | None, set[int]] = defaultdict(set)
        self.site_of: dict[int, str] = {}  # the name that best tells which transmitters share a meter
        self._radios: dict[str, set[int]] = defaultdict(set)
        for i, carrier in zip(*(each.tolist() for each in network.has_carrier.nonzero()), strict=True):
            self._named[network.cells[i].id].add(at := i * self._carriers + carrier)
            self._sectors[re.sub("^.*-s?", "", network.cells[i].id).casefold()].add(at)
        for at, each in transmitters(network):
            for name in filter(None, (each.equipment_id, each.name and each.name.casefold())):
                self._named[name].add(at)
            enb = each.enb_id if names.enb[at] == UNKNOWN else names.enb[at]
            for site in filter(None, ("" if enb is None else str(enb), each.site_id, each.site_name)):
                self._sites[_plain(site)].add(at)
                self.site_of.setdefault(at, _plain(site))
            self._numbered[each.local_cell_id].add(at)
            self._sectors[_plain(each.sector_id or "")].add(at)
            if each.radio_id:
                self._radios[_plain(each.radio_id)].add(at)

    def site(self, name: str) -> frozenset[int]:
        return frozenset(self._sites.get(name, ()))

    def sites_of_radio(self, name: str) -> tuple[str, ...]:
        """The site of a radio that the map names, if it has one."""
        return tuple({self.site_of[at] for at in self._radios.get(_plain(name), ()) if at in self.site_of})

    def find(self, parts: Parts) -> Found:
        """A site that the map does not know says nothing, since lists and counters name sites differently."""
        nodes = nodes_in(parts)
        site = set().union(*(self._sites.get(node, ()) for node in nodes))
        is_sure = bool(site) and nodes != ("1",)
        for fitting in self._candidates(parts, nodes, site):
            fitting = self._on_band(fitting, parts)
            if is_sure:
                fitting = {at for at in fitting if at in site or at not in self.site_of}
            if len(fitting) == 1:
                return Found(min(fitting), fitting <= site)
        return Found(UNKNOWN)

    def _candidates(self, parts: Parts, nodes: tuple[str, ...], site: set[int]) -> Iterable[set[int]]:
        """By its id, then its name, and then its number within the eNB; or else by its sector."""
        names = self._names
        texts = [value for key, value in parts if key in ("id", "idcell")]
        texts += [value for key, value in reversed(parts) if _CELL.search(key)]
        enbs = [value for key, value in parts if key in _ENB] or nodes
        for text in texts:
            number = whole(text)
            if number is not None and number < 256:
                yield from ({names.by_id(text, enb)} - {UNKNOWN} for enb in enbs if whole(enb) is not None)
                yield site & self._numbered.get(number, set())
            yield self._named.get(text) or {names.by_id(text)} - {UNKNOWN}
            if number is None:
                yield self._named.get(text.casefold()) or {names.by_name(text)} - {UNKNOWN}
        if not texts and (sector := dict(parts).get("sector")):
            yield site & self._sectors.get(_plain(sector), set())
            if whole(sector) is None:
                yield self._named.get(sector) or self._named.get(sector.casefold(), set())

    def _on_band(self, fitting: set[int], parts: Parts) -> set[int]:
        """A band in the file's name only chooses among several."""
        given = dict(parts)
        if carrier := given.get("carrier"):
            if carrier in (index := self._names.network.carrier_index):
                return {at for at in fitting if at % self._carriers == index[carrier]}
        elif (earfcn := whole(given.get("earfcn", ""))) is not None and (freq_mhz := downlink_mhz(earfcn)):
            fitting = {at for at in fitting if self._bands[at % self._carriers] == band_name(freq_mhz)}
            gaps_mhz = {at: abs(self._mhz[at % self._carriers] - freq_mhz) for at in fitting}
            return {at for at in fitting if gaps_mhz[at] == min(gaps_mhz.values())}
        named_mhz = band_mhz(given.get("band") or given.get("fileband", "") * (len(fitting) > 1))
        if not named_mhz > 0:
            return fitting
        named = {at for at in fitting if self._bands[at % self._carriers] == band_name(named_mhz)}
        return named or {
            at for at in fitting if abs(self._mhz[at % self._carriers] - named_mhz) <= _SAME_BAND_MHZ
        }


def _plain(name: str) -> str:
    number = whole(name)
    return name.casefold() if number is None else str(number)
