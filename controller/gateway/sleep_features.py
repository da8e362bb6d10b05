"""Standby through the equipment's own sleep feature: who has one, and what may be written to it.

Both thresholds that were found are ceilings, so a carrier never wakes later or sleeps sooner than someone
allowed. Wherever the feature cannot be used, a carrier on standby stays awake.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from controller.gateway.gateway_config import Device
from controller.gateway.leaves import Leaf, SleepLeaves, Transmitter, is_number
from controller.gateway.ledger import Ledger
from controller.gateway.sleep_thresholds import Rest
from controller.model.network import Network
from controller.text import listed

_MOST_REFUSALS = 3  # in a row; one may have another cause


class SleepFeatures:
    """`own` are the carriers that the gateway may write to, now or once it is allowed to write."""

    def __init__(self, network: Network, own: Sequence[Transmitter], ledger: Ledger) -> None:
        self._ledger = ledger
        self._own: dict[Device, list[Transmitter]] = defaultdict(list)
        for each in own:
            self._own[each.device].append(each)
        # A macro's lowest carrier stays awake, and so it needs no feature.
        self._needed = {each.at for each in own if not network.coverage_layer.flat[each.at]}
        self.asked: dict[int, Rest] = {}  # by transmitter, like the next two
        self._asleep: set[int] = set()
        self._missing: set[int] = set()  # a device that has not yet answered is taken at its settings' word
        self._refusals = Counter[Device]()
        self.latest_wake = np.ones(network.has_carrier.shape)  # [cell, carrier] the ceiling, as a load
        self.trouble = ""  # why standby cannot be offered
        self._review()

    @property
    def may_be_offered(self) -> bool:
        return not self.trouble

    def is_asleep(self, each: Transmitter) -> bool:
        return each.at in self._asleep

    def is_theirs(self, each: Transmitter) -> bool:
        """Whether its feature is on by someone else's choice alone."""
        is_ours = each.at in self.asked and self.may_be_offered
        return self.was_found_on(each) and not is_ours

    def was_found_on(self, each: Transmitter) -> bool:
        feature = each.feature
        return bool(feature and self._ledger.found(each).get(feature.switch) == each.device.standby_on)

    def values_for(self, each: Transmitter, rest: Rest) -> dict[Leaf, str]:
        """What its feature's leaves should hold, where that is not what was found."""
        feature = each.feature
        is_usable = each.at not in self._missing and each.equipment_id not in self._ledger.kept_off
        if not (feature and is_usable and self.may_be_offered):
            return {}
        found = self._ledger.found(each)
        values = {}
        for leaf, load in ((feature.wake, rest.wake_at_load), (feature.sleep, rest.sleep_at_load)):
            threshold = math.floor(load * each.full_load + 1e-6)
            values[leaf] = str(threshold) if threshold < float(found[leaf]) else found[leaf]
        could_sleep = float(values[feature.sleep]) > 0
        if could_sleep:
            values[feature.switch] = each.device.standby_on
        return values if could_sleep or self.was_found_on(each) else {}

    def on_read(self, each: Transmitter, values: Mapping[Leaf, str]) -> None:
        """After the ledger has noted it."""
        if not (feature := each.feature):
            return
        self._asleep.discard(each.at)
        if values.get(feature.asleep) == each.device.standby_asleep:
            self._asleep.add(each.at)
        is_there = _is_understood(each.device, feature, values)
        if is_there:
            self.latest_wake.flat[each.at] = float(self._ledger.found(each)[feature.wake]) / each.full_load
        if is_there == (each.at in self._missing):
            self._missing ^= {each.at}
            self._review()

    def on_edit(self, device: Device, edits: Mapping[Leaf, str], values: Mapping[Leaf, str]) -> None:
        """`values` were read back. A device that says yes and keeps another threshold has refused too."""
        leaves = [leaf for each in self._own[device] for leaf in each.feature or () if leaf in edits]
        if not leaves or self._refusals[device] >= _MOST_REFUSALS:
            return
        is_done = all(values.get(leaf) == edits[leaf] for leaf in leaves)
        self._refusals[device] = 0 if is_done else self._refusals[device] + 1
        self._review()

    def _review(self) -> None:
        lacking = self._missing & self._needed
        causes = defaultdict(list)
        for device, own in self._own.items():
            if device.standby == "none":
                causes["netconf.standby is none for"].append(str(device.name))
            elif self._refusals[device] >= _MOST_REFUSALS:
                causes["edits of the sleep feature were refused by"].append(str(device.name))
            elif any(each.at in lacking for each in own):
                causes["the sleep feature's leaves are missing on"].append(str(device.name))
        self.trouble = "; ".join(f"{cause} {listed(names)}" for cause, names in causes.items())

    def remarks(self, own: Sequence[Transmitter]) -> dict[str, str]:
        """For the log, by subject. Empty where there is nothing to say."""
        lacking = self._missing & self._needed
        kept_off = self._ledger.kept_off
        named = {
            "standby paths": (
                "has no sleep feature with known values for {}; check the standby paths",
                [each for each in own if each.at in lacking],
            ),
            "own sleep": (
                "found the sleep feature on for {}; it stays on",
                [*filter(self.was_found_on, own)],
            ),
            "sleep switch": (
                "someone switched the sleep feature off for {}; it stays off",
                [each for each in own if each.equipment_id in kept_off],
            ),
            "thresholds": (
                "the thresholds found on {} are below the plan's, so they save less",
                [*filter(self._is_capped, own)],
            ),
        }
        return {
            subject: text.format(listed([each.equipment_id for each in carriers])) if carriers else ""
            for subject, (text, carriers) in named.items()
        }

    def _is_capped(self, each: Transmitter) -> bool:
        rest = self.asked.get(each.at)
        if not (rest and each.feature) or each.at in self._missing:
            return False
        soonest_sleep = float(self._ledger.found(each)[each.feature.sleep]) / each.full_load
        return bool(rest.wake_at_load >= self.latest_wake.flat[each.at] or rest.sleep_at_load > soonest_sleep)


def _is_understood(device: Device, feature: SleepLeaves, values: Mapping[Leaf, str]) -> bool:
    has_thresholds = is_number(values.get(feature.wake)) and is_number(values.get(feature.sleep))
    has_switch = values.get(feature.switch) in (device.standby_on, device.standby_off)
    has_state = values.get(feature.asleep) in (device.standby_asleep, device.standby_awake)
    return has_thresholds and has_switch and has_state
