"""Each example against a closed form, or against the same equations integrated by scipy."""

import io
import math
import sys

import fmpy
import fmpy.validation
import numpy
import pytest
from distributed import LocalCluster
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from support import MODES, ROOT, export, fmi_host, row_at, run, simulate

EXAMPLES = ROOT / "examples"


def ball(t, g=9.81, rest_speed=0.0):
    impact = math.sqrt(2 / g)
    if t < impact:
        return {"h": 1 - g * t * t / 2, "v": -g * t}
    speed = g * impact
    while speed >= rest_speed:
        speed *= 0.7
        if t < impact + 2 * speed / g:
            return {"h": speed * (t - impact) - g * (t - impact) ** 2 / 2, "v": speed - g * (t - impact)}
        impact += 2 * speed / g
    return {"h": 0.0, "v": 0.0}


def motor(speed, voltage, duration):
    return 2 * voltage + (speed - 2 * voltage) * math.exp(-duration / 0.5)


def pi_control(t):
    speed = integral = 0.0
    for k in range(math.floor(t / 0.1) + 1):
        integral += 0.1 * (10 - speed)
        voltage = 0.4 * (10 - speed) + 1.5 * integral
        speed = motor(speed, voltage, min(0.1, t - 0.1 * k))
    return {"speed": speed, "voltage": voltage}


def thermostat(t):
    temperature, heating = 15.0, True
    while True:
        limit, threshold = (30.0, 20.5) if heating else (5.0, 19.5)
        duration = 2000 * math.log((temperature - limit) / (threshold - limit))
        if t < duration:
            return {"temperature": limit + (temperature - limit) * math.exp(-t / 2000), "power": 2500.0 * heating}
        t, temperature, heating = t - duration, threshold, not heating


def stick_slip(t):
    """A slide is part of a harmonic swing, which takes the force from 4 N to its mirror image around 3 N."""
    omega = math.sqrt(10)
    slide = 2 * (math.pi - math.atan(omega)) / omega
    cycles, phase = divmod(t - 4, slide + 2)
    if cycles < 0 or phase >= slide:
        force, v = t if cycles < 0 else 2 + phase - slide, 0.0
    else:
        force = 3 + math.cos(omega * phase) + math.sin(omega * phase) / omega
        v = 0.1 * (1 - math.cos(omega * phase) + omega * math.sin(omega * phase))
    return {"x": 0.1 * t - force / 10, "v": v, "force": force}


def integrate(derivatives, start, stop, state, guards=()):
    """Up to `stop` or the first rising guard. Gives the time, the state and the index of that guard, or None."""
    for guard in guards:
        guard.terminal, guard.direction = True, 1
    result = solve_ivp(derivatives, (start, stop), state, "DOP853", events=guards or None, rtol=1e-11, atol=1e-11)
    fired = [index for index, times in enumerate(result.t_events or []) if len(times)]
    return result.t[-1], result.y[:, -1], fired[0] if fired else None


def cruise_control(t):
    now, state, gear = 0.0, [0.0, 0.0], 1
    while now < t:
        target, ratio = 27.0 if now < 40 else 12.0, [11.0, 7.0, 4.5][gear - 1]
        low, high = [(-math.inf, 8.0), (6.0, 17.0), (15.0, math.inf)][gear - 1]

        def derivatives(_, state, target=target, ratio=ratio):
            speed, integral = state
            demand = 0.3 * (target - speed) + integral
            throttle = numpy.clip(demand, -1, 1)
            acceleration = (throttle * 180 * ratio / 0.3 - 0.45 * speed**2) / 1200
            return [acceleration, 0.05 * (target - speed) + 0.05 / 0.3 * (throttle - demand)]

        guards = [lambda _, state, low=low: low - state[0], lambda _, state, high=high: state[0] - high]
        now, state, fired = integrate(derivatives, now, min(t, 40) if now < 40 else t, state, guards)
        gear += {None: 0, 0: -1, 1: 1}[fired]
    return {"speed": state[0], "gear": gear}


def buck(t):
    def circuit(source, conducts=True):
        return lambda _, state: [(state[1] - state[0] / 5) / 1e-4, conducts * (source - state[0]) / 2.2e-4]

    state = [0.0, 0.0]
    for _ in range(round(t / 5e-5)):
        now, state, _ = integrate(circuit(12), 0, 0.42 * 5e-5, state)
        now, state, blocked = integrate(circuit(0), now, 5e-5, state, [lambda _, state: -state[1]])
        if blocked is not None:
            _, state, _ = integrate(circuit(0, conducts=False), now, 5e-5, [state[0], 0.0])
    return {"voltage": state[0], "current": state[1]}


def heat_rod(t):
    laplacian = numpy.eye(10, k=1) + numpy.eye(10, k=-1) - numpy.diag([2.0] * 9 + [1.0])
    return {"mean": (100 + expm(1.1 * t * laplacian) @ numpy.full(10, -80.0)).mean()}


def higher_order(t):
    """The zero of the PI controller cancels the pole of the tank."""
    return {"with_p": 0.8 * (1 - math.exp(-2.5 * t)), "with_pi": 1 - math.exp(-2 * t)}


# The expected outputs at a time, and the times to compare, none of which is that of a jump.
REFERENCES = {
    "ball": (ball, [0.3, 1.0, 2.0]),
    "ball_rest": (lambda t: ball(t, rest_speed=0.1), [1.0, 2.3, 3.0]),
    "sawtooth": (lambda t: {"y": t % 1}, [0.5, 1.25, 3.5]),
    "pi_control": (pi_control, [0.04, 0.56, 4.98]),
    "thermostat": (thermostat, [600.0, 1650.0, 7200.0]),
    "cruise_control": (cruise_control, [1.0, 3.0, 30.0, 43.0, 120.0]),
    "stick_slip": (stick_slip, [3.0, 4.5, 6.0, 20.0]),
    "buck": (buck, [0.0002, 0.0008, 0.005]),
    "heat_rod": (heat_rod, [5.0, 100.0]),
    "higher_order": (higher_order, [0.5, 5.0]),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_example_follows_its_reference_in_every_mode(name, tmp_path):
    reference, times = REFERENCES[name]
    expected = {time: reference(time) for time in times}
    fmus = {version: export(EXAMPLES / f"{name}.zls", tmp_path, version=version) for version in (2, 3)}
    for mode, (version, _) in MODES.items():
        result = simulate(fmus[version], mode, relative_tolerance=1e-9, output=list(expected[times[0]]))
        for time, values in expected.items():
            got = {variable: row_at(result, time)[variable] for variable in values}
            assert got == pytest.approx(values, rel=1e-4, abs=1e-4), f"{mode} at t = {time}"


@pytest.mark.parametrize("source", sorted(EXAMPLES.rglob("*.zls")), ids=lambda source: source.stem)
def test_example_is_valid_and_has_units_and_an_experiment(source, tmp_path):
    for version in (2, 3):
        fmu = str(export(source, tmp_path, version=version))
        assert fmpy.validation.validate_fmu(fmu) == []
    description = fmpy.read_model_description(fmu)
    assert float(description.defaultExperiment.stopTime) > 0
    assert any(variable.unit for variable in description.modelVariables if variable.causality == "output")
    assert all(unit.baseUnit for unit in description.unitDefinitions)


@pytest.mark.parametrize("version", [2, 3])
def test_ball_is_accurate_at_the_default_tolerance_even_in_one_step(version, tmp_path):
    fmu = export(EXAMPLES / "ball.zls", tmp_path, version=version)
    for interface in ("cs", "me"):
        for step in (0.01, 1.0):
            result = simulate(fmu, f"{version}{interface}", stop_time=1.0, output_interval=step)
            assert result["h"][-1] == pytest.approx(0.2250598, abs=1e-5), f"FMPy, {interface}, step {step}"
            flags = ["--interface-type", interface, "--stop-time", 1, "--output-interval", step]
            last_row = fmi_host("simulate", *flags, "--output-variable", "h", fmu).stdout.splitlines()[-1]
            assert float(last_row.split(",")[1]) == pytest.approx(0.2250598, abs=1e-5), f"{interface}, step {step}"


def printed_table(*command):
    return numpy.loadtxt(io.StringIO(run(sys.executable, *command).stdout), delimiter=",", skiprows=1)


def test_controller_and_plant_in_a_loop(tmp_path):
    controller = export(EXAMPLES / "loop/controller.zls", tmp_path, "-sampling", 0.05)
    plant = export(EXAMPLES / "loop/plant.zls", tmp_path)
    expected, speed, integral = [], 0.0, 0.0
    for k in range(80):
        integral = numpy.clip(integral + 3 * 0.05 * (10 - speed), -8, 8)
        voltage = numpy.clip(10 - speed + integral, -8, 8)
        expected.append([0.05 * k, speed, voltage])
        speed = motor(speed, voltage, 0.05)
    assert printed_table(EXAMPLES / "loop/couple.py", controller, plant) == pytest.approx(
        numpy.array(expected), abs=1e-4
    )


def check_sweep(folder, *flags):
    values = [1.62, 3.71, 9.81, 12.0]
    fmu = export(EXAMPLES / "ball.zls", folder)
    table = printed_table(EXAMPLES / "sweep.py", fmu, "g", *values, "--output", "h", "--stop-time", 1, *flags)
    assert table == pytest.approx(numpy.array([[g, ball(1.0, g)["h"]] for g in values]), abs=1e-5)


def test_sweep_starts_a_local_cluster(tmp_path):
    check_sweep(tmp_path)


def test_sweep_uses_the_workers_of_a_given_scheduler(tmp_path):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        check_sweep(tmp_path, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 4
