"""A NETCONF device on a simulated clock, with its lock and its confirmed commit, and an engineer's access."""

from controller.gateway.visit import DeviceError, EditRefused, Visitor


def at_full_power(own):
    """Any sleep feature is off, with thresholds that leave the gateway free."""
    values = {}
    for each in own:
        values |= {each.power: str(each.encode(1.0)), each.state: each.device.unlocked}
        if feature := each.feature:
            values[feature.wake] = str(each.full_load * 9 // 10)
            values[feature.sleep] = str(each.full_load * 7 // 10)
            values[feature.switch] = each.device.standby_off
    return values


class SimulatedDevice:
    def __init__(self, own, confirms=True):
        self.own = own
        self.confirms = confirms
        self.running = at_full_power(own)
        self.before = None  # while a confirmed commit is pending
        self.holder = None  # of the lock: a session, or "engineer"
        self.session = None
        self.reachable = True
        self.asleep = set()  # the places of the carriers that sleep if their feature is on
        self.on_write = lambda edits: None

    def edit(self, edits):
        """As an engineer would. False if the device refuses."""
        if self.holder not in (None, "engineer") or self.before is not None:
            return False
        self.running = self.running | edits
        return True

    def roll_back(self):
        self.running = self.before or self.running
        self.before = None

    def drop_session(self):
        self.roll_back()
        self.holder = None if self.holder is self.session else self.holder
        self.session = None

    def sleeps(self, each):
        is_on = each.feature and self.running.get(each.feature.switch) == each.device.standby_on
        return bool(is_on and each.at in self.asleep)

    def state(self):
        return {
            each.feature.asleep: each.device.standby_asleep
            if self.sleeps(each)
            else each.device.standby_awake
            for each in self.own
            if each.feature
        }

    def level(self, each):
        is_off = self.running[each.state] == each.device.locked or self.sleeps(each)
        return each.decode(float(self.running[each.power])) * (not is_off)


class SimulatedSession:
    def __init__(self, simulated):
        self.simulated = simulated
        self.device = simulated.own[0].device
        self.has_watchdog = simulated.confirms
        self.connected = False
        self.locked = False

    def connect(self):
        if not self.simulated.reachable:
            raise DeviceError("no route")
        self.simulated.drop_session()
        self.simulated.session = self
        self.connected = True

    def _check(self):
        if self.simulated.session is not self:
            self.close()
            raise DeviceError("the session is gone")

    def read(self):
        self._check()
        return self.simulated.running | self.simulated.state()

    def lock(self):
        self._check()
        if self.simulated.holder:
            raise EditRefused("lock denied")
        self.simulated.holder = self
        self.locked = True

    def unlock(self):
        self._check()
        if self.locked:
            self.simulated.holder = None
        self.locked = False

    def write(self, edits, final):
        self._check()
        simulated = self.simulated
        assert self.locked
        simulated.on_write(edits)
        simulated.before = None if final else simulated.before or simulated.running
        simulated.running = simulated.running | edits

    def close(self):
        if self.simulated.session is self:
            self.simulated.drop_session()
        self.connected = False
        self.locked = False


class _Pause:
    def __await__(self):
        yield


async def _aside(call, *arguments):
    await _Pause()
    result = call(*arguments)
    await _Pause()
    return result


def visitor_of(simulated, stations, save=lambda: True):
    return Visitor(SimulatedSession(simulated), stations, _aside, lambda: _aside(save))


def steps_of(visitor):
    """One visit, which stops before and after each call to the device or the disk."""
    visit = visitor.visit()
    try:
        while True:
            yield visit.send(None)
    except (StopIteration, DeviceError):
        return
    except GeneratorExit:  # a crashed gateway tidies nothing up
        visitor.session.connected = visitor.session.locked = False
        visit.close()
