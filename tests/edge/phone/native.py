"""The phone's own monitor under native Python, given the orders that its page would give."""

import json

from edge.phone.demo import fecg_frames
from edge.phone.worker.monitor import PhoneMonitor
from edge.runs import list_runs

BEGAN_S = 1_900_000_000


class Phone:
    def __init__(self, root, protocol="fecg", twins=False):
        self.root, self.updates, self.now_s = root, [], 0.0
        self.monitor = PhoneMonitor(str(root), lambda update: self.updates.append(json.loads(update)))
        self.order("start", source="fecg-belt", demo=False, twins=twins)
        self.order("connected", protocol=protocol)

    def order(self, kind, data=b"", **fields):
        stamps = {"at_s": BEGAN_S + self.now_s, "sent_s": self.now_s}
        self.running = self.monitor.obey(json.dumps({"kind": kind} | stamps | fields), data)

    def play(self, arrivals):
        """Each is a time from now, and a notification."""
        began_s = self.now_s
        for time_s, data in arrivals:
            self.now_s = began_s + time_s
            self.order("bytes", data)
        self.order("tick")

    def wait(self, seconds, step_s=0.25):
        for _ in range(round(seconds / step_s)):
            self.now_s += step_s
            self.order("tick")

    @property
    def status(self):
        return self.updates[-1]["status"]

    @property
    def run(self):
        return list_runs(self.root)[0]


def paced(frames, duration_s):
    frames = list(frames)
    return [(duration_s * (at + 1) / len(frames), frame) for at, frame in enumerate(frames)]


def record(root, wearer):
    """The folder of a whole run."""
    phone = Phone(root)
    phone.play(paced(fecg_frames(wearer), wearer.scenario.duration_s))
    return phone.run.folder
