"""Saved states: a restored run repeats bit for bit, and bytes that are not a state of this model are refused."""

import sys
from concurrent.futures import ThreadPoolExecutor
from ctypes import byref, c_void_p
from pathlib import Path

import pytest
from importer import BALL, BALL_HEIGHT_AT_1, FmiError, Instance, each_interface, each_version, unit
from support import run

# Crossings, timers, an automaton, a node's memory, random numbers, an input, and a state that is stiff at times.
BUSY = """
(*@ gain tunable *)
let gain = 2.0
let node filter (e) = s where rec s = 0.9 *. (0.0 fby s) +. e +. Random.float 0.01
let hybrid main (u) = (x, y, z, command, bounces) where
  rec der x = v init 1.0
  and der v = command -. 9.0 init 0.0 reset hit -> 1.0 -. 0.5 *. last v
  and hit = up (-. last x)
  and bounces = present hit -> last bounces + 1 init 0
  and command = present (period (0.03 | 0.07)) -> filter (0.1 *. (u -. x)) init 0.0
  and der z = rate *. (sin x -. z) init 0.0
  and init y = 0.0
  and automaton
      | Slow -> do der y = gain and rate = 1.0 until up (y -. 1.0) then Fast
      | Fast -> do der y = -. gain and rate = STIFFNESS until up (-. y) then Slow
      end
"""
NAMES = ("x", "y", "z", "command", "bounces")


def busy(version, interface):
    return Instance(unit(BUSY.replace("STIFFNESS", "1e6" if interface == "cs" else "5.0"), version), interface)


def trace(instance, steps=12):
    rows = []
    for k in range(steps):
        if k % 5 == 4:
            instance["u"] = 0.1 * k
        rows.append(instance.run(instance.time + 0.13)[NAMES])
    return rows


@each_version
@each_interface
def test_a_restored_run_repeats_bit_for_bit(version, interface):
    instance, state = busy(version, interface).initialize(), c_void_p()
    for _ in range(3):
        instance.run(instance.time + 0.61)
        instance["u"] = instance.time
        instance["gain"] = 2 + instance.time
        handle, clock = state.value, (instance.time, instance.next_time)
        instance.call("GetFMUState", byref(state))
        assert handle in (None, state.value)
        saved, expected = instance.save(), trace(instance)
        for _ in range(2):
            instance.call("SetFMUState", state)
            instance.time, instance.next_time = clock
            assert instance.save() == saved
            assert trace(instance) == expected
    assert instance["bounces"] > 5
    for _ in range(2):
        instance.call("FreeFMUState", byref(state))
        assert state.value is None


@each_version
@each_interface
def test_the_bytes_restore_in_a_new_process(version, interface, tmp_path):
    instance = busy(version, interface).initialize().run(0.77)
    (tmp_path / "state").write_bytes(instance.save())
    script = f"""
from math import inf
from importer import Instance, Unit
from test_fmi_state import trace
instance = Instance(Unit({str(instance.unit.fmu)!r}), {interface!r})
instance.restore(open({str(tmp_path / "state")!r}, "rb").read())
instance.time, instance.next_time = {instance.time, instance.next_time}
print(trace(instance))
"""
    assert run(sys.executable, "-c", script, cwd=Path(__file__).parent).stdout.strip() == str(trace(instance))


@each_version
@each_interface
def test_damaged_bytes_are_refused_and_change_nothing(version, interface):
    instance = Instance(unit(BALL, version), interface).initialize().run(0.5)
    saved = instance.save()
    altered = [saved[:i] + bytes([saved[i] ^ 1 << i % 8]) + saved[i + 1 :] for i in range(len(saved))]
    for damaged in [saved[:length] for length in range(len(saved))] + altered + [saved + b"\0"]:
        with pytest.raises(FmiError, match="saved state"):
            instance.restore(damaged)
    with pytest.raises(FmiError, match="another model"):
        instance.restore(busy(version, interface).save())
    with pytest.raises(FmiError, match="format version 99"):
        instance.restore(saved[:4] + b"\x63" + saved[5:])
    with pytest.raises(FmiError, match="between Model Exchange and Co-Simulation"):
        instance.restore(Instance(instance.unit, {"cs": "me", "me": "cs"}[interface]).save())
    assert instance.save() == saved
    assert instance.run(1.0)["h"] == pytest.approx(BALL_HEIGHT_AT_1, abs=1e-5)


@each_version
def test_a_state_or_a_reset_leads_out_of_a_failure(version):
    instance = Instance(unit(BALL, version))
    fresh = instance.save()
    instance["g"] = 20.0
    saved = instance.initialize().save()
    for leave in (lambda: instance.restore(saved), lambda: instance.call("Reset")):
        with pytest.raises(FmiError, match="Zeno"):
            instance.do_step(10.0)
        with pytest.raises(FmiError, match="after a failure"):
            instance.do_step(0.1)
        leave()
    assert instance.save() == fresh
    assert instance.initialize().run(1.0)["h"] == pytest.approx(BALL_HEIGHT_AT_1, abs=1e-5)


@each_version
def test_instances_on_several_threads_do_not_meet(version):
    def simulate(gain):
        return trace(busy(version, "cs").initialize({"gain": gain}), 40)

    gains = [1.0 + k / 8 for k in range(16)]
    alone = list(map(simulate, gains))
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(simulate, gains)) == alone
    assert alone[0] != alone[1]
