"""A second simulator of stations, whole tasks, batteries and sampling, in plain lists."""

import math
from dataclasses import dataclass, field


@dataclass(eq=False)
class Job:
    birth: int
    bits: float
    route: object = None
    at_server: dict = field(default_factory=dict)


class PlainWorld:
    """The paper's numbers: 10 ms slots, 1,000 cycles a bit, a noise of 1e-11 W and γ = 1e-28."""

    def __init__(self, keys):
        self.keys, self.count = keys, keys["num_devices"]
        self.queues, self.gone = ([[] for _ in range(self.count)] for _ in range(2))
        self.received, self.battery = [-1] * self.count, [0.0] * self.count
        self.newest_first = keys["queue"]["_target_"].endswith("NewestFirst")

    def step(self, slot, action, gains, lost, arrival_bits, harvest_j):
        """Each device's energy, and the tasks that it dropped."""
        energies, born = [], []
        for i in range(self.count):
            cpu_hz, power_w, band_hz = (field[i] for field in action)
            station = getattr(action, "station", [0] * self.count)[i]
            samples = getattr(action, "sample", [1] * self.count)[i]
            energy_j = (1e-28 * cpu_hz**3 + power_w) * 0.01
            energy_j += samples * self.keys["arrivals"].get("sample_energy_j", 0)
            if self.keys["energy"]:
                if energy_j > self.battery[i]:
                    cpu_hz = power_w = energy_j = 0
                    samples = 0 if hasattr(action, "sample") else 1
                level_j = self.battery[i] - energy_j + harvest_j[i]
                self.battery[i] = min(level_j, self.keys["energy"]["capacity_j"])
            link_bits = band_hz * 0.01 * math.log2(1 + power_w * gains[station][i] / 1e-11)
            self.serve(i, cpu_hz * 1e-5, link_bits, station, lost[i])
            energies.append(energy_j)
            born.append(arrival_bits[i] * samples)
        for station in range(len(gains)):
            self.compute(station)
        return energies, [self.finish(i, slot, bits) for i, bits in enumerate(born)]

    def serve(self, i, by_cpu, by_link, station, lost):
        if not self.queues[i]:
            return
        job, route = self.queues[i][0], None
        if self.keys["offloading"] == "whole":
            route = job.route or (("station", station) if by_link else "device")
            by_cpu *= route == "device"
            by_link *= route == ("station", station)
        by_link *= not lost
        if by_cpu + by_link:
            time = min(1, job.bits / (by_cpu + by_link))
            job.bits = job.bits - by_cpu - by_link if time == 1 else 0
            job.at_server[station] = job.at_server.get(station, 0) + time * by_link
            job.route = route
        if job.bits <= 0:
            self.gone[i].append(self.queues[i].pop(0))

    def compute(self, station):
        """From one event to the next, every device's first job at the same speed."""
        budget = self.keys["server"].get("cpu_hz", math.inf) * 1e-5
        while budget > 1e-7:
            lists = zip(self.gone, self.queues, strict=True)
            waiting = [[j for j in (*a, *b) if j.at_server.get(station)] for a, b in lists]
            if not (jobs := [own[0] for own in waiting if own]):
                return
            each = min(budget / len(jobs), *(job.at_server[station] for job in jobs))
            budget -= each * len(jobs)
            for job in jobs:
                job.at_server[station] -= each

    def finish(self, i, slot, bits):
        for job in [job for job in self.gone[i] if not any(job.at_server.values())]:
            self.gone[i].remove(job)
            self.received[i] = max(self.received[i], job.birth)
        held = len(self.queues[i]) + len(self.gone[i])
        deadline = self.keys["queue"]["deadline_slots"] or math.inf
        self.queues[i] = [job for job in self.queues[i] if slot - job.birth < deadline]
        if self.keys["queue"]["deadline_at_server"]:
            self.gone[i] = [job for job in self.gone[i] if slot - job.birth < deadline]
        dropped = held - len(self.queues[i]) - len(self.gone[i])
        if bits:
            self.queues[i].insert(0 if self.newest_first else len(self.queues[i]), Job(slot, bits))
        return dropped

    def seen(self, i, slot):
        """The head task's bits, the oldest age, the tasks, the receiver's age, the sent bits."""
        jobs = [*self.queues[i], *self.gone[i]]
        return (
            self.queues[i][0].bits if self.queues[i] else 0,
            max((slot - job.birth for job in jobs), default=0),
            len(self.queues[i]),
            slot - self.received[i],
            sum(sum(job.at_server.values()) for job in jobs),
        )
