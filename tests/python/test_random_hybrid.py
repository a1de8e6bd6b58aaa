"""Random hybrid programs give the same results in both interfaces, both versions, and any order of equations."""

import os
import random

import pytest
from support import export, row_at, simulate

STATES = 4
STOP = 3.0


def equations(seed: int) -> list[str]:
    """Damped dynamics whose events are driven by time or leave their threshold, so that none is sensitive or Zeno."""
    rng = random.Random(seed)

    def number(low=0.3, high=1.7):
        return f"{rng.uniform(low, high):.4f}"

    def state():
        return f"x{rng.randrange(STATES)}"

    def force(i):
        terms = [f"sin {state()}", f"tanh ({state()} -. {state()})", "held", "float (count mod 3)", "lag (cos t)"]
        terms += [f"last {state()} /. 4.0", "bank.(count mod 3)", f"min {state()} {number()}"]
        return f"{number()} *. {rng.choice(terms)} -. {number(0.8, 2)} *. x{i}"

    def event():
        return rng.choice(
            [
                f"up (sin ({number(3, 9)} *. t +. {number()}))",
                f"(period ({number(0.1, 0.9)} | {number(0.2, 0.9)}))",
                f"up (cos ({number(3, 9)} *. t)) on (last {state()} > {number(-1, 1)})",
                "top",
                "(disc (count))",
            ]
        )

    def dynamics(i):
        x, entry, when = f"x{i}", rng.choice(["then", "continue"]), rng.choice(["until", "unless"])
        start = f"init {x} = {number(-1, 1)}"
        return rng.choice(
            [
                [f"der {x} = {force(i)} init {number()} reset {event()} -> -0.5 *. last {state()}"],
                [f"reset der {x} = {force(i)} init {number()} every {rng.choice(['top', 'tick'])}"],
                [start, f"match count mod 2 with 0 -> do der {x} = {force(i)} done | _ -> do done end"],
                [
                    start,
                    f"""automaton
                    | Free -> do der {x} = {force(i)} {when} {event()} {entry} Led
                    | Led -> local c in do der c = 1.0 init {number()} and {x} = sin c {when} {event()} {entry} Free
                    end""",
                ],
            ]
        )

    return [
        "der t = 1.0 init 0.0",
        f"der saw = {number(1, 3)} +. 0.5 *. sin {state()} init 0.0 reset top -> 0.0",
        "top = up (last saw -. 1.0)",
        f"tick = period ({number(0.1, 0.9)} | {number(0.4, 0.9)})",
        "count = present top | tick -> last count + 1 init 0",
        f"held = present {event()} -> smooth (last {state()}) init 0.0",
        f"forall i in 0 .. 2, y out bank do der y = sin {state()} -. float (i + 1) *. y init 0.0 done",
        *(equation for i in range(STATES) for equation in dynamics(i)),
    ]


def program(seed: int, order: int) -> str:
    shuffled = equations(seed)
    random.Random(order).shuffle(shuffled)
    outputs = ", ".join(f"x{i}" for i in range(STATES))
    return f"""let node smooth (u) = s where rec s = 0.5 *. (u +. (0.0 fby s))
let hybrid lag (u) = y where rec der y = u -. y init 0.0
let hybrid main () = ({outputs}, held, count) where
  rec """ + "\n  and ".join(shuffled)


@pytest.mark.parametrize("seed", range(int(os.environ.get("ZELUS_SEEDS", 10))))
def test_interfaces_versions_and_orders_agree(seed, tmp_path):
    def run(fmu, mode):
        result = simulate(fmu, mode, stop_time=STOP, output_interval=0.02, relative_tolerance=1e-10)
        return [value for time in (1.0, 2.0, STOP) for value in row_at(result, time).tolist()]

    second, third = (export(program(seed, 0), tmp_path, version=version) for version in (2, 3))
    shuffled = export(program(seed, 1), tmp_path, name="shuffled")
    expected = run(second, "2cs")
    assert run(third, "3cs") == expected
    for fmu, mode in (second, "2me"), (third, "3me"), (third, "3events"), (shuffled, "2cs"):
        assert run(fmu, mode) == pytest.approx(expected, abs=1e-6), mode
