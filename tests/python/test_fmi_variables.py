"""Parameters, start values, each type of variable, and the log."""

import math
from ctypes import c_char_p

import pytest
from importer import BALL, FmiError, Instance, array, each_interface, each_version, unit

DECAY = """
(*@ rate tunable, min = 0.0 *)
(*@ x nominal = 100.0 *)
let rate = 1.0
let twice = 2.0 *. rate
let offset = 3.0
let hybrid main (u) = (x, y, high) where
  rec der x = -. twice *. x init 1.0
  and der y = 0.0 init offset +. u
  and high = present up (rate -. 1.5) -> last high + 1 init 0
"""

TYPES = """
type colour = Red | Green | Blue
type point = { x : float; y : int }
let node main (c, name, flag, k, s) = (after, greeting, p, big, echo, mode) where
  rec after = (match c with Red -> Green | Green -> Blue | Blue -> Red end)
  and greeting = "hello " ^ name
  and p = { x = (if flag then 1.5 else 0.0); y = k + 1 }
  and big = k * k
  and present s (v) -> do emit echo = v +. 1.0 done
  and automaton
      | Off -> do mode = false unless flag then On
      | On -> do mode = true done
      end
"""

PRINTS = """
let node main () = n where
  rec n = 0 -> pre n + 1
  and () = print_string "100% #"; print_int n; if n = 1 then prerr_endline "one" else print_string "\\n"
"""


@each_version
@each_interface
def test_initial_values_follow_each_write_until_initialization_ends(version, interface):
    instance = Instance(unit(DECAY, version), interface)
    instance["x"] = 4.0
    instance.enter(start=-2.0, tolerance=1e-9)
    assert instance["x", "y", "twice", "der(x)"] == (4, 3, 2, -8)
    for name, value in {"x": 5.0, "rate": 0.5, "offset": 1.0, "u": 10.0}.items():
        instance[name] = value
    assert instance["x", "y", "twice", "der(x)"] == (5, 11, 1, -5)
    instance.call("ExitInitializationMode")
    if interface == "me":
        instance.update()
        instance.call("EnterContinuousTimeMode")
        assert sorted(instance.states("GetNominalsOfContinuousStates")) == [1, 100]
    assert instance.run(-1.0)["x", "y"] == (pytest.approx(5 / math.e, rel=1e-6), 11)


@each_version
@each_interface
def test_a_tunable_parameter_acts_from_when_it_is_set(version, interface):
    instance = Instance(unit(DECAY, version), interface).initialize(tolerance=1e-10).run(0.5, 0.01)
    if interface == "me":
        instance.event({"rate": 2.0})
    else:
        instance["rate"] = 2.0
    assert instance["rate", "twice"] == (2, 4)
    assert instance.run(1.0, 0.01)["x", "high"] == (pytest.approx(math.exp(-3), rel=1e-6), 1)
    with pytest.raises(FmiError, match="`rate` cannot be -1"):
        instance["rate"] = -1.0
    with pytest.raises(FmiError, match="`offset` is a fixed parameter"):
        instance["offset"] = 4.0


@each_version
def test_each_type_goes_in_and_out(version):
    instance = Instance(unit(TYPES, version)).initialize({"c": 2, "name": "wörld", "k": 6})
    states = [v for v in instance.unit.variables.values() if v.type == "Enumeration" and v.causality == "local"]
    state = next(v.name for v in states if [item.name for item in v.declaredType.items] == ["Off", "On"])
    instance.do_step(1.0)
    assert instance["after", "greeting", "p.x", "p.y", "echo.count", "mode", state] == (3, "hello wörld", 0, 7, 0, 0, 1)
    for name, value in {"c": 3, "name": "", "flag": True, "k": 100_000, "s.present": True, "s.value": 2.0}.items():
        instance[name] = value
    instance.do_step(1.0)
    assert instance["after", "greeting", "p.x", "echo.count", "echo.value", "mode", state] == (
        1,
        "hello ",
        1.5,
        1,
        3,
        1,
        2,
    )
    if version == 2:
        with pytest.raises(FmiError, match="`big` is 10000000000 at t = 2"):
            instance["big"]
    else:
        assert instance["big"] == 10**10
    for item in (0, 4):
        with pytest.raises(FmiError, match="`c` cannot be"):
            instance["c"] = item
    with pytest.raises(FmiError, match="`name` holds at most"):
        instance["name"] = "x" * 100_000


@each_version
def test_the_program_prints_whole_lines_once(version):
    instance = Instance(unit(PRINTS, version)).enter()
    assert (instance["n"], instance.log) == (0, [])
    instance.call("ExitInitializationMode")
    instance.run(2.0, 1.0)
    start = "100%% ##" if version == 2 else "100% ##"
    assert instance.log == [(0, "stdout", f"{start}0"), (0, "stderr", "one"), (0, "stdout", f"{start}1{start}2")]


@each_version
def test_log_categories_can_be_turned_on_and_off(version):
    def switch(on, *names):
        instance.call("SetDebugLogging", on, len(names), array(c_char_p, map(str.encode, names)) if names else None)

    instance = Instance(unit(BALL, version)).initialize().run(0.5)
    assert instance.log == []
    switch(True, "logEvents")
    (message,) = instance.run(1.1).messages("logEvents")
    assert "event at t = 1.083" in message and "model.zls:5:" in message
    for category in instance.unit.description.logCategories:
        switch(True, category.name)
    with pytest.raises(FmiError, match="no log category `logNothing`"):
        switch(True, "logNothing")
    switch(False)
    instance.log.clear()
    with pytest.raises(FmiError):
        instance.do_step(10.0)
    assert instance.log == []
