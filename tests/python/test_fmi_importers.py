"""The calling sequences of real importers, calls that cannot be honoured, and libcosim itself."""

import math
import random
import sys
from ctypes import byref, c_double, c_int, c_uint, c_void_p

import pytest
from importer import BALL, ERROR, FmiError, Instance, array, each_interface, each_version, unit
from support import run, simulate

# With `u` = 2 and `gear` = 1, x is a sawtooth of period 0.4.
PLANT = """
let limit = 0.8
let hybrid main (u, gear) = (x, direct, resets, ticks, first) where
  rec der x = u *. float gear init 0.0 reset z -> 0.0
  and z = up (last x -. limit)
  and direct = x +. u *. float gear
  and resets = present z -> last resets + 1 init 0
  and ticks = present (period (0.1 | 0.1)) -> last ticks + 1 init 0
  and der first = 0.0 init u
"""
INPUTS = {"u": 2.0, "gear": 1}


def plant(version, interface):
    return Instance(unit(PLANT, version), interface)


def set_inputs(instance):
    for name, value in INPUTS.items():
        instance[name] = value


def assert_result_at_1_05(instance, tolerance=1e-9):
    assert instance.time == pytest.approx(1.05)
    assert instance["x", "direct", "resets", "ticks"] == pytest.approx((0.5, 2.5, 2, 10), abs=tolerance)


@each_version
def test_fmpy_sets_all_inputs_before_each_step_and_ends_with_a_short_one(version):
    instance = plant(version, "cs").initialize(INPUTS, stop=1.05)
    for end in [k * 0.1 for k in range(1, 11)] + [1.05]:
        set_inputs(instance)
        instance.do_step(end - instance.time)
    assert_result_at_1_05(instance)


@pytest.mark.parametrize("mode", ["2me", "3me"])
def test_fmpy_euler_reads_the_indicators_before_it_sets_the_time(mode):
    fmu = unit(PLANT, int(mode[0])).fmu
    result = simulate(
        fmu, mode, solver="Euler", step_size=1e-3, output_interval=1e-3, stop_time=1.05, start_values=INPUTS
    )
    assert tuple(result[["x", "resets", "ticks"]][-1]) == pytest.approx((0.5, 2, 10), abs=5e-3)


@each_version
def test_fmusim_arrives_an_ulp_early_and_needs_the_next_event_well_ahead(version):
    instance = plant(version, "me").initialize({"u": 0.0})
    for k in range(1, 101):
        instance.move(math.nextafter(instance.next_time, 0), instance.states())
        instance.completed()
        instance.event()
        assert (instance["ticks"], instance.next_time) == (k, pytest.approx(0.1 * (k + 1), rel=1e-15))


def test_libcosim_repeats_get_and_set_during_initialization_and_counts_nanoseconds():
    instance = plant(2, "cs").enter()
    for u in (5.0, -1.0, 2.0):
        instance["u"], instance["gear"] = u, 1
        assert instance["direct", "first", "resets"] == (u, u, 0)
    instance.call("ExitInitializationMode")
    for k in range(105):
        instance.time = k * 10**7 / 1e9
        instance.do_step(0.01)
    assert_result_at_1_05(instance)


@each_version
def test_omsimulator_gets_outputs_right_after_setting_inputs(version):
    instance = plant(version, "cs").initialize(INPUTS)
    for _ in range(21):
        x, *counts = instance["x", "resets", "ticks"]
        instance["u"], instance["gear"] = 7.0, 3
        assert instance["direct", "resets", "ticks"] == (x + 21, *counts)
        set_inputs(instance)
        instance.do_step(0.05)
    assert_result_at_1_05(instance)


@each_version
def test_omsimulator_sets_states_before_time_and_time_twice(version):
    def move(time, states):
        instance.set_states(states)
        instance.indicators()
        instance.move(time, states)
        instance.call("SetTime", time)

    instance = plant(version, "me").initialize(INPUTS)
    instance.integrate(1.05, move=move)
    assert_result_at_1_05(instance)


def test_openmodelica_wrappers_complete_trial_points_and_write_out_of_turn():
    def move(time, states):
        instance.move(time, states)
        set_inputs(instance)
        instance.completed()

    instance = plant(2, "me")
    instance.call("SetTime", 0.0)
    instance.enter()
    instance.call("ExitInitializationMode")
    instance["limit"] = 0.8
    set_inputs(instance)
    assert not instance.update()["again"]
    instance.call("EnterContinuousTimeMode")
    instance["limit"] = 0.8
    for k in range(1, 11):
        instance.integrate(0.1 * k + 1e-7, move=move, sees_timers=False)
        assert instance.next_time == pytest.approx(0.1 * (k + 1), rel=1e-15)
    instance.integrate(1.05, move=move)
    assert_result_at_1_05(instance)


@each_version
def test_simulink_sees_no_time_event_and_takes_leaving_zero_for_a_crossing(version):
    instance = plant(version, "me").initialize(INPUTS)
    for k in range(1, 22):
        instance.integrate(0.05 * k, sees_timers=False)
        assert not instance.event()["changed"]
        assert 0 not in instance.indicators()
    assert_result_at_1_05(instance)


@each_version
def test_simulink_stays_in_initialization_mode_until_the_first_step(version):
    instance = plant(version, "cs").enter()
    for _ in range(3):
        instance["x", "direct", "ticks"]
        set_inputs(instance)
    instance.call("ExitInitializationMode")
    assert_result_at_1_05(instance.run(1.05))
    assert instance["first"] == 2


@each_version
def test_dymola_sets_an_integer_in_continuous_time_mode(version):
    instance = plant(version, "me").initialize(INPUTS).run(0.05)
    before = instance.derivatives()
    instance["gear"] = 1
    assert not instance.completed()
    instance["gear"] = -1
    assert (instance["gear"], instance.derivatives(), instance.completed()) == (-1, before, True)
    instance.event()
    assert instance["der(x)"] == -2


@each_version
@each_interface
def test_a_call_that_cannot_be_honoured_says_why_and_changes_nothing(version, interface):
    instance = plant(version, interface).initialize(INPUTS, stop=2.0).run(0.5)
    real, value = ("Real" if version == 2 else "Float64"), array(c_double, [1.0, 1.0])
    u, direct, gear = (instance.references([name]) for name in ("u", "direct", "gear"))
    calls = [
        (("Get" + real, array(c_uint, [9999]), 1, value, 1), "value reference 9999"),
        (("Set" + real, array(c_uint, [2**32 - 1]), 1, value, 1), "value reference 4294967295"),
        (("Get" + real, u, 1, None, 1), "`u` is NULL"),
        (("Set" + real, None, 1, value, 1), "NULL"),
        (("Set" + real, direct, 1, value, 1), "`direct` is computed by the model"),
        (("Set" + real, instance.references(["u", "last.x"]), 2, value, 2), "`last.x` is computed by the model"),
        (("Get" + real, gear, 1, value, 1), "`gear` .* is an integer"),
        (("SetFMUState", None), "NULL"),
        (("GetFMUState", None), "NULL"),
        (("ExitInitializationMode",), "not allowed in"),
    ]
    if version == 3:
        calls += [(("SetFloat64", u, 1, value, 2), "2 values .* `u`"), (("GetFloat32", u, 1, value, 1), "`u`")]
    if interface == "me":
        calls += [(("SetTime", math.nan), "NaN"), (("SetContinuousStates", value, 1), "2 continuous states, not 1")]
    else:
        answers = [byref(c_double()) for _ in range(4)]
        calls += [(("DoStep", instance.time, step, True, *answers), "step size") for step in (math.nan, -0.1, math.inf)]
        calls += [(("DoStep", time, 0.1, True, *answers), "communication point") for time in (math.nan, 0.0, 0.6)]
        calls += [(("DoStep", instance.time, 1.6, True, *answers), "after the stop time")]
        calls += [(("Set" + real, instance.references(["x"]), 1, value, 1), "`x`"), (("SetTime", 0.5), "Co-Simulation")]
    before = instance.save()
    for call, message in calls:
        with pytest.raises(FmiError, match=message) as error:
            instance.call(*call)
        assert error.value.status == ERROR
    instance.call("Get" + real, None, 0, None, 0)
    instance.call("Set" + real, None, 0, None, 0)
    assert instance.save() == before
    assert_result_at_1_05(instance.run(1.05))


@each_version
def test_a_wrong_token_and_a_null_instance_are_refused(version):
    with pytest.raises(FmiError, match="the token other is not that of this model"):
        Instance(unit(BALL, version), token="other")
    assert unit(BALL, version).library[f"fmi{version}Terminate"](None) == ERROR


@each_version
def test_the_strict_switch_refuses_what_is_otherwise_forgiven(version, monkeypatch):
    def get_after_set():
        instance = plant(version, "cs").initialize()
        instance["u"] = 1.0
        instance["x"]

    for forgiven in [
        get_after_set,
        lambda: plant(version, "cs").initialize().do_step(0.0),
        lambda: plant(version, "me").call("SetTime", 0.0),
        lambda: plant(version, "me").initialize().__setitem__("gear", 2),
        lambda: plant(version, "cs").initialize().__setitem__("limit", 0.8),
    ]:
        monkeypatch.delenv("ZELUS_FMU_STRICT", raising=False)
        forgiven()
        monkeypatch.setenv("ZELUS_FMU_STRICT", "1")
        with pytest.raises(FmiError):
            forgiven()
    for interface in ("cs", "me"):
        assert_result_at_1_05(plant(version, interface).initialize(INPUTS).run(1.05))


def test_libcosim_runs_a_controller_and_a_plant_in_a_closed_loop():
    controller = "let node main (y) = u where rec u = 2.0 *. (1.0 -. y) +. i and i = (0.0 fby i) +. 0.3 *. (1.0 -. y)"
    units = unit(controller, 2, "-sampling", "0.1"), unit("let hybrid main (u) = y where rec der y = u -. y init 0.0")
    (y_in, u_out), (u_in, y_out) = (
        [one.variables[name].valueReference for name in names] for one, names in zip(units, ["yu", "uy"], strict=True)
    )
    # In a process of its own, since libcosim does not unload cleanly beside other importers.
    script = f"""
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave
execution = CosimExecution.from_step_size(10**8)
slaves = [CosimLocalSlave(path, name) for path, name in zip({[str(one.fmu) for one in units]}, "cp")]
controller, plant = map(execution.add_local_slave, slaves)
execution.connect_real_variables(controller, {u_out}, plant, {u_in})
execution.connect_real_variables(plant, {y_out}, controller, {y_in})
observer = CosimObserver.create_last_value()
execution.add_observer(observer)
for _ in range(30):
    assert execution.step(1)
    print("y", observer.last_real_values(plant, [{y_out}])[0])
"""
    lines = run(sys.executable, "-c", script).stdout.splitlines()
    # All units step together, so the plant gets the command of the step before; the first is that of initialization.
    expected, y, integral, held = [], 0.0, 0.0, 2.3
    for _ in range(30):
        integral += 0.3 * (1 - y)
        y, held = held + (y - held) * math.exp(-0.1), 2 * (1 - y) + integral
        expected.append(y)
    assert [float(line[2:]) for line in lines if line.startswith("y ")] == pytest.approx(expected, abs=1e-5)


@each_version
@each_interface
@pytest.mark.parametrize("seed", range(5))
def test_random_calls_never_crash_and_getters_and_refusals_change_nothing(version, interface, seed):
    choose = random.Random(seed).choice
    events = choose([False, True])
    instance = Instance(unit(PLANT, version), interface, events=events, early=choose([False, True]))
    numbers = [0.0, 0.01, 0.05, 0.1, 0.3, 1.0, 2.0, -1.0, math.nan]
    names = list(instance.unit.variables)
    saved = [(instance.save(), 0.0)]

    def write():
        name = choose(["u", "gear", choose(names)])
        instance[name] = choose([-1, 1, 2]) if "Int" in instance.unit.variables[name].type else choose(numbers)

    def restore():
        state, time = choose(saved)
        instance.restore(state)
        instance.time = time

    getters = [
        lambda: instance[choose(names)],
        lambda: instance.derivative([choose(names)], [choose(names)], [1.0]),
        lambda: saved.append((instance.save(), instance.time)),
        lambda: instance.call("FreeFMUState", byref(c_void_p())),
        instance.states,
        instance.derivatives,
        instance.indicators,
    ]
    modes = ["ExitInitializationMode", "EnterEventMode", "EnterContinuousTimeMode"] + ["EnterStepMode"] * (version - 2)
    changes = [
        write,
        lambda: instance.call(choose(modes)),
        lambda: instance.call("EnterInitializationMode", False, 0.0, 0.0, False, 0.0),
        lambda: instance.do_step(choose(numbers)),
        lambda: instance.call("SetTime", instance.time + choose(numbers)),
        lambda: instance.set_states([choose(numbers), choose(numbers)]),
        instance.update,
        lambda: instance.call("CompletedIntegratorStep", True, byref(c_int()), byref(c_int())),
    ]
    rare = [restore, lambda: instance.call(choose(["Terminate", "Reset"])), restore]
    accepted = 0
    for _ in range(1500):
        action, before = choose(getters + 4 * changes + [choose(rare)]), instance.save()
        try:
            action()
            accepted += 1
            changes_nothing = action in getters
        except FmiError as error:
            assert "internal error" not in str(error) and error.status in (2, 3)
            changes_nothing = action in getters or f": fmi{version}" in str(error)
        assert not changes_nothing or instance.save() == before
    assert accepted > 150
    instance.call("Reset")
    instance.initialize(INPUTS)
    if not (events and (version, interface) == (3, "cs")):
        assert_result_at_1_05(instance.run(1.05))
