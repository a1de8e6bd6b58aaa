"""Directional and adjoint derivatives, and the derivatives in time of inputs and outputs, against closed forms."""

import math
from ctypes import c_double, c_int

import casadi
import numpy
import pytest
from importer import FmiError, Instance, array, each_interface, each_version, unit

PENDULUM = """
let k = 3.0
let k2 = k *. k
let hybrid main (u) = (a, w, y) where
  rec der a = w init 0.5
  and der w = u *. exp w -. k2 *. sin a init 0.25
  and y = a *. w +. u *. u
"""
KNOWNS, UNKNOWNS = ["a", "w", "u", "k"], ["der(a)", "der(w)", "y"]

ROD = """
let static n = 40
let hybrid main (u) = (x, total) where
  rec forall i in 0 .. (n - 1), xi out x do
        der xi = cell (i, (if i = 0 then u else get (x, i - 1)), xi) init float i
      done
  and total = get (x, 0) *. get (x, n - 1)
""".replace(
    "let hybrid",
    "let get ((x : float[n]), i) = x.(i)\nlet cell (i, left, x) = float (i + 1) *. left -. x *. x\nlet hybrid",
)

INTEGRAL = """
let hybrid main (u) = (x, y, stamp) where
  rec der t = 1.0 init 0.0
  and der x = u init 0.0
  and y = u *. x
  and stamp = present up (u -. 0.5) -> t init 0.0
"""


def jacobian(a, w, u, k):
    return [[0, 1, 0, 0], [-k * k * math.cos(a), u * math.exp(w), math.exp(w), -2 * k * math.sin(a)], [w, a, 2 * u, 0]]


@each_version
@each_interface
def test_directional_and_adjoint_derivatives_are_exact_and_change_nothing(version, interface):
    instance = Instance(unit(PENDULUM, version), interface).initialize({"u": 0.3}).run(0.4)
    expected, before = numpy.array(jacobian(*instance[tuple(KNOWNS)])), instance.save()
    seed = [1.0, -2.0, 0.5, 3.0]
    assert instance.derivative(UNKNOWNS, KNOWNS, seed) == pytest.approx(expected @ seed, rel=1e-14)
    assert instance.derivative(["y"], ["u", "a"], [1.0, 0.0]) == pytest.approx([0.6], rel=1e-14)
    if version == 3:
        assert instance.derivative(UNKNOWNS, KNOWNS, seed[:3], adjoint=True) == pytest.approx(
            seed[:3] @ expected, rel=1e-14
        )
    with pytest.raises(FmiError, match="`y` is neither a state, an input nor a parameter"):
        instance.derivative(["der(a)"], ["y"], [1.0])
    assert instance.save() == before


@each_version
def test_the_initial_unknowns_are_differentiated_through_the_first_instant(version):
    source = """
let p = 2.0
let q = p *. p
let hybrid main (u) = (x, z, first) where
  rec der z = 1.0 init 5.0
  and der x = x *. z init q *. u
  and first = present (period (1.0)) -> u *. u init 0.0
"""
    instance = Instance(unit(source, version), "me").enter()
    instance["u"] = 3.0
    unknowns = ["q", "x", "der(x)", "first"]
    assert instance.derivative(unknowns, ["p"], [1.0]) == [4, 12, 60, 0]
    assert instance.derivative(unknowns, ["u"], [1.0]) == [0, 4, 20, 6]
    assert instance.derivative(unknowns, ["z"], [1.0]) == [0, 0, 12, 0]


def test_the_adjoint_of_a_sparse_model_is_the_transposed_product():
    instance = Instance(unit(ROD, 3), "me").initialize({"u": 2.0})
    n, x = 40, numpy.array(instance["x"])
    expected = numpy.zeros((n + 1, n + 1))
    for i in range(n):
        expected[i, i], expected[i, i - 1] = -2 * x[i], i + 1
    expected[n, 0], expected[n, n - 1] = x[-1], x[0]
    state = next(name for name in instance.unit.variables if name.startswith("der("))
    seed = numpy.cos(numpy.arange(n + 1.0))
    unknowns, knowns = [state, "total"], [state[4:-1], "u"]
    assert instance.derivative(unknowns, knowns, seed) == pytest.approx(expected @ seed, rel=1e-13)
    assert instance.derivative(unknowns, knowns, seed, adjoint=True) == pytest.approx(seed @ expected, rel=1e-13)


@each_version
def test_casadi_gets_the_jacobian(version):
    model = casadi.DaeBuilder("model", str(unit(PENDULUM, version).folder))
    function = model.create("f", ["x", "u"], ["ode"])
    point = {"a": 0.7, "w": -0.2}
    got = function.factory("J", ["x", "u"], ["jac:ode:x", "jac:ode:u"])([point[name] for name in model.x()], 0.3)
    order = [KNOWNS.index(name) for name in model.x()]
    expected = numpy.array(jacobian(0.7, -0.2, 0.3, 3.0))[order][:, [*order, 2]]
    assert numpy.hstack([part.full() for part in got]) == pytest.approx(expected, rel=1e-14)


@each_version
def test_an_output_behind_a_state_or_a_delay_does_not_depend_on_the_input(version):
    source = """
let node delay (u) = 0.0 fby u
let hybrid main (u, w) = (x, late, direct) where
  rec der x = u init 0.0
  and late = present (period (1.0)) -> delay (u) init 0.0
  and direct = x +. w
"""
    outputs = unit(source, version).description.outputs
    inputs = {out.variable.name: [v.name for v in out.dependencies if v.causality == "input"] for out in outputs}
    assert inputs == {"x": [], "last.x": [], "late": [], "direct": ["w"]}


def set_derivatives(instance, *values):
    count = len(values)
    orders = array(c_int, range(1, count + 1))
    instance.call("SetRealInputDerivatives", instance.references(["u"] * count), count, orders, array(c_double, values))


def output_derivative(instance, name, order=1):
    value = array(c_double, [0])
    function = "GetRealOutputDerivatives" if instance.version == 2 else "GetOutputDerivatives"
    instance.call(function, instance.references([name]), 1, array(c_int, [order]), value, 1)
    return value[0]


def test_an_input_follows_its_derivatives():
    instance = Instance(unit(INTEGRAL)).initialize()
    for k in range(4):
        t = instance.time
        if k != 2:
            instance["u"] = t * t
            set_derivatives(instance, 2 * t, 2.0)
        instance.do_step(0.5)
    assert instance["x", "y", "stamp"] == pytest.approx((8 / 3, 32 / 3, math.sqrt(0.5)), rel=1e-9)
    assert output_derivative(instance, "y") == pytest.approx(5 / 3 * 2**4, rel=1e-9)
    set_derivatives(instance, 0.0, 0.0)
    assert instance.run(3.0)["x"] == pytest.approx(8 / 3 + 4, rel=1e-9)
    with pytest.raises(FmiError, match="`u`"):
        set_derivatives(instance, math.nan)


@each_version
def test_outputs_have_a_first_derivative(version):
    instance = Instance(unit(PENDULUM, version)).initialize({"u": 0.3}).run(0.4)
    assert instance.unit.description.coSimulation.maxOutputDerivativeOrder == 1
    a, w = instance["a", "w"]
    assert output_derivative(instance, "a") == w
    assert output_derivative(instance, "y") == pytest.approx(
        w * w + a * (0.3 * math.exp(w) - 9 * math.sin(a)), rel=1e-14
    )
    with pytest.raises(FmiError, match="`y` has a derivative of order 1 only"):
        output_derivative(instance, "y", 2)


@pytest.mark.parametrize(
    ("u", "integral", "stamp"),
    [
        (math.sin, lambda t: 1 - math.cos(t), 2 * math.pi + math.pi / 6),
        (lambda t: float(t > 3), lambda t: max(t - 3, 0), 3),
    ],
)
def test_intermediate_updates_give_an_input_between_the_points(u, integral, stamp):
    finished = []

    def update(instance, time, may_set, may_get, is_finished, *_):
        assert instance.time <= time <= instance.time + 10 and time >= max(finished, default=(0,))[0]
        if may_get and is_finished:
            finished.append((time, instance["x"]))
        if may_set:
            instance["u"] = u(time)

    instance = Instance(unit(INTEGRAL, 3), update=update).initialize(tolerance=1e-8)
    assert instance.do_step(10.0) == {"event": False, "terminate": False, "early": False}
    assert instance["x", "stamp"] == pytest.approx((integral(10), stamp), abs=2e-5)
    assert len(finished) > 5
    assert [x for _, x in finished] == pytest.approx([integral(time) for time, _ in finished], abs=2e-5)


def test_an_intermediate_update_may_ask_for_an_early_return_and_for_nothing_else():
    refusals = []

    def update(instance, time, _may_set, _may_get, _finished, can_return_early, requested, end):
        if can_return_early and time < 0.35:
            requested[0], end[0] = True, 0.35
            try:
                instance.call("Reset")
            except FmiError as error:
                refusals.append(str(error))

    instance = Instance(unit(INTEGRAL, 3), early=True, update=update).initialize({"u": 0.25})
    assert instance.do_step(1.0) == {"event": False, "terminate": False, "early": True}
    assert (instance.time, instance["x"]) == (0.35, pytest.approx(0.35 / 4))
    assert not instance.do_step(0.65)["early"]
    assert instance["x"] == pytest.approx(0.25)
    assert "not allowed in an intermediate update" in refusals[0]
