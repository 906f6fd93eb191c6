"""A timber house with sensors on posts, whose nodes a test puts through shocks and outages."""

from functools import cache

from msgspec.structs import replace

from yure.arrays import GRAVITY_M_S2
from yure.model.facts import Inspection
from yure.model.summary import unpack
from yure_bench.rehearsal.home import Shakings, SimulatedHome
from yure_bench.soak import scene
from yure_tools.simulator.motion import synthetic_motion, with_rest
from yure_tools.simulator.shear_house import simulate

HOUSE = scene.HOUSE_WITH_POSTS
FLOORS, ONE_NODE = [[0], [1], [2]], [[0, 1, 2]]
TREMOR, MILD, WRECKING = 0.1, 1.5, 24.0
ONSET_S, SHOCK_S = 8.0, 44.0


@cache
def shock(pga_m_s2, house=HOUSE, frequency_hz=None):
    ground = with_rest(synthetic_motion(pga_m_s2, 14.0), 100, ONSET_S, 8)
    return simulate(house, ground, 100, frequency_hz=frequency_hz)


class Dwelling(SimulatedHome):
    def __init__(self, folder, layout=FLOORS, office=None, house=HOUSE, **settings):
        self.office = office
        line = office and office.line(lambda: self.now_s if self.internet else None)
        super().__init__(folder, house, layout, Shakings(3), line)
        self.boxes[0].settings = replace(self.boxes[0].settings, **settings)
        self.switch_on()
        self.run(6)

    def shake(self, pga_m_s2, until_s=SHOCK_S - ONSET_S, **how):
        """Runs until that long after the onset. The house keeps the lean of the last shock."""
        values = shock(pga_m_s2, self.house, **how).record.values
        rest = self.feel(round(100 * self.now_s), 1).reshape(-1, 1)
        self.feel.add(self.now_s, values - values[:, :1] + rest)
        self.run(ONSET_S + until_s, block_s=1.0)

    def tip(self, level, angle_rad, axis=0):
        """Turns one sensor, as a lean of its post does."""
        rest = self.feel(round(100 * self.now_s), 1)
        rest[level, axis] -= GRAVITY_M_S2 * angle_rad
        self.feel.add(self.now_s, rest)

    def outage(self, duration_s=600):
        self.cut_power()
        self.skip(duration_s)
        self.switch_on()
        self.run(6, block_s=1.0)

    def inspect(self, finding="green", **more):
        journal = self.lead.journal
        journal.inspect(Inspection("", finding, journal.clock.now_s(), "A. Inspector", **more))
        self.run(1)

    @property
    def status(self):
        return self.lead.journal.assessment.status

    @property
    def on_hub(self):
        self.office.sweep(self.now_s)
        return self.office.statuses()[HOUSE.name]

    def sent(self):
        outbox = self.lead.outbox
        return [unpack(outbox.read(entry.number)) for entry in outbox.entries()]

    def verdicts(self):
        return [summary.result.verdict for summary in self.sent()]

    def problems(self):
        return {problem.code for problem in self.lead.heartbeat().problems}
