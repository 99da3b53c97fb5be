"""What the daemon asks a board to hold back."""

import numpy as np
import pytest

from edge import Engine
from edge.core.packets import next_step_index
from edge.daemon.loop import Daemon
from edge.daemon.stretches import BoardConnection
from firmware_bridge.blocks import Block, StreamInfo
from tests.edge.daemon.rig import Belt, Clock, Collector, Steady, wait_until


@pytest.mark.parametrize("rate_hz", [250, 499.7, 1000])
def test_the_engine_steps_at_the_very_sample_that_is_asked_for(rate_hz):
    engine, index = Engine(StreamInfo(rate_hz, ("a",))), round(11 * rate_hz)
    samples = np.random.default_rng(0).normal(size=(round(15 * rate_hz), 1))
    engine.push(Block(0, samples[:index]))
    for _ in range(3):
        needed = next_step_index(index, rate_hz)
        assert not engine.push(Block(index, samples[index : needed - 1])).rates
        assert engine.push(Block(needed - 1, samples[needed - 1 : needed])).rates
        index = needed


class Holding(Belt):
    def batch(self, needed_index):
        self.needed_index = needed_index


class Patient(Collector):
    accepts_batches = True


def test_samples_are_held_only_while_nobody_waits_for_them():
    clock, sink, asked = Clock(), Patient(), []

    def ask(then):
        return lambda: (asked.append(belt.needed_index(connection.end_index)), then())

    belt = Holding(
        clock,
        ("signal", 2),
        ask(lambda: daemon.mark_movement()),
        ask(lambda: None),
        ("signal", 1),
        ask(lambda: setattr(sink, "accepts_batches", False)),
        ask(lambda: setattr(sink, "accepts_batches", True)),
        ask(lambda: daemon.stop()),
        ask(lambda: None),
    )
    connection = BoardConnection(belt)
    daemon = Daemon(connection.stretch(0.5), Steady(), [sink], duration_s=2.6, clock=clock)
    daemon.run()
    step = 250 + next_step_index(750, 500)  # the run's seconds count from its own start
    assert asked == [step, None, 1550, None, 1550, None] and belt.needed_index is None


def test_a_patient_sink_is_told_when_its_rate_expires_though_the_source_hangs():
    clock, sink = Clock(), Patient()

    def hang():
        wait_until(lambda: sink.updates and sink.updates[-1].status.time_s == 5)
        assert sink.updates[-1].status.fetal_bpm == 120
        clock.sleep(2)
        wait_until(lambda: sink.updates[-1].status.fetal_bpm is None)

    Daemon(Holding(clock, ("signal", 5), hang), Steady(), [sink], clock=clock).run()
