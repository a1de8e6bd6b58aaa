"""The standard library and the faults of a running model, against what Python computes."""

import csv
import io
import math
import statistics

import pytest
from importer import Instance, Unit, unit
from support import export, zeluc


def reactions(source, folder, count, *flags, status=0):
    (folder / "model.zls").write_text(source)
    return zeluc("-s", "main", "--stop-time", count - 1, *flags, folder / "model.zls", status=status)


def columns(source, folder, count, *flags):
    rows = list(csv.DictReader(io.StringIO(reactions(source, folder, count, *flags).stdout)))
    return {name: [row[name] for row in rows] for name in rows[0]}


# In terms of n = 1, 2, 3, so that the C code computes them.
EXPRESSIONS = {
    'String.uppercase ("n" ^ string_of_int (- n))': lambda n: f"N-{n}",
    "string_of_float (1e5 /. float n)": lambda n: ["100000.", "50000.", "33333.3333333"][n - 1],
    'String.capitalize (String.sub "abcde" n 2) ^ String.make n (Char.chr (64 + n))': lambda n: (
        "abcde"[n : n + 2].capitalize() + chr(64 + n) * n
    ),
    'String.concat "-" [string_of_bool (n = 2); List.nth ["a"; "b"; "c"] (n - 1)]': lambda n: (
        f"{str(n == 2).lower()}-{'abc'[n - 1]}"
    ),
    'int_of_string ("-1" ^ string_of_int n) + Char.code (String.get "xyz" (n - 1))': lambda n: -10 - n + 119 + n,
    'float_of_string (string_of_int n ^ ".5e1")': lambda n: 10 * n + 5,
    "fst (frexp (float n)) +. float (snd (frexp (float n)))": lambda n: sum(math.frexp(n)),
    "ldexp (fst (modf (-1.25 *. float n))) n": lambda n: math.ldexp(math.modf(-1.25 * n)[0], n),
    "classify_float (1.0 /. float (n - 1)) = FP_infinite": lambda n: n == 1,
    "max_int + n < 0 && (min_int - n) / (-1) = min_int + n": lambda n: True,
    "List.fold_left (+) 0 (List.map (( * ) n) (List.rev ([1; 2] @ [3])))": lambda n: 6 * n,
    "List.assoc n [(3, 0.5); (1, 2.5); (2, 4.5)]": lambda n: {3: 0.5, 1: 2.5, 2: 4.5}[n],
    "snd (Array.get (Array.of_list [(0, 1.5); (n, 2.5); (0, 3.5)]) (3 - n))": lambda n: 4.5 - n,
    "List.mem n (List.filter ((<) 1) [1; 2; 3])": lambda n: n > 1,
    "Complex.norm (Complex.mul Complex.i { Complex.re = float n; Complex.im = 4.0 })": lambda n: math.hypot(n, 4),
    "Basics.float_eq (0.1 *. float n) 0.3": lambda n: n == 3,
}


def test_library_functions(tmp_path):
    outputs = ", ".join(f"({expression})" for expression in EXPRESSIONS)
    result = columns(f"let node main () = ({outputs}) where rec n = 1 fby (n + 1)", tmp_path, 3)
    for number, (expression, expected) in enumerate(EXPRESSIONS.items(), 1):
        values = [expected(n) for n in (1, 2, 3)]
        got = result[f"out{number}"]
        assert (got if isinstance(values[0], str) else pytest.approx(list(map(float, got)))) == values, expression


def test_effects_keep_their_order_and_their_conditions(tmp_path):
    source = """let _ = prerr_string "start "
let discrete noisy (n) = prerr_int n; n
let node main () = () where
  rec n = 0 fby (n + 1)
  and () = prerr_char '<' before () = (if n = 1 then prerr_string "one" else ())
  and forall i in 0 .. 1 do () = prerr_int i before () = prerr_char 'x' done
  and b = noisy (a + 1) and a = noisy (7)
  and () = prerr_endline ">"
"""
    assert reactions(source, tmp_path, 2).stderr == "start <0x1x78>\n<one0x1x78>\n"


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("12 / (2 - n)", "model.zls:2:3: division by zero at t = 2.0"),
        ("12 mod (2 - n)", "model.zls:2:3: division by zero at t = 2.0"),
        ("a.(2 * n)", "model.zls:2:3: index 4 is out of range for a size of 3 at t = 2.0"),
        ("[| a with (0 - n) = 1 |]", "model.zls:2:3: index -1 is out of range for a size of 3 at t = 1.0"),
        ("(match n with 0 -> 1 | 1 -> 2 end)", "no case of this `match` applies at t = 2.0"),
        ('int_of_string (if n = 1 then "x" else "1")', "model.zls:2:3: this string is not an integer at t = 1.0"),
    ],
)
def test_a_fault_names_its_place_and_time(expression, message, tmp_path):
    source = f"let node main () =\n  {expression} where rec n = 0 fby (n + 1)\n"
    source += "  and forall i in 0 .. 2, e out a do e = i done"
    assert message in reactions(source, tmp_path, 5, status=1).stderr


def test_a_match_without_a_case_keeps_the_value_if_there_is_one(tmp_path):
    source = """let node main () = o where rec n = START fby (n + 1) and
  match n with 0 -> do o = 5 done | 2 -> do o = 7 done"""
    assert columns(source.replace("START", "0"), tmp_path, 4)["o"] == ["5", "5", "7", "7"]
    failure = reactions(source.replace("START", "1"), tmp_path, 4, status=1).stderr
    assert "model.zls:2:3: no case of this `match` applies at t = 0.0" in failure


def test_only_the_chosen_side_can_fail(tmp_path):
    source = """let node ratio (n) = 6 / n + (0 fby (6 / n))
let node main () = (a, b, c) where
  rec n = (-1) fby (n + 1)
  and a = if n <> 0 then ratio n else 0
  and b = n <> 0 && 6 / n > 0
  and c = 0 -> 6 / pre (n + 9)"""
    result = columns(source, tmp_path, 4)
    assert (result["a"], result["b"], result["c"]) == (["-6", "0", "6", "9"], ["0", "0", "1", "1"], ["0"] * 4)


def test_random_numbers_are_uniform_independent_and_follow_the_seed():
    compiled = unit("let node main () = (Random.float 2.0, Random.float 2.0, Random.int 6)")

    def draws(seed):
        instance = Instance(compiled, "cs").initialize({"Random.seed": seed})
        return list(zip(*(instance.run(time, 1.0)["out1", "out2", "out3"] for time in range(2000)), strict=True))

    first, second, dice = draws(1)
    # Each bound is four standard deviations.
    assert statistics.mean(first) == pytest.approx(1, abs=0.052) and min(first) >= 0 and max(first) < 2
    assert abs(statistics.correlation(first, second)) < 0.09 > abs(statistics.correlation(first[1:], first[:-1]))
    assert [dice.count(face) for face in range(6)] == pytest.approx([2000 / 6] * 6, abs=67)
    assert draws(1)[0] == first != draws(2)[0]


def test_initialise_restarts_the_generator(tmp_path):
    source = """let node main () = Random.int 1000000 where
  rec n = 0 fby (n + 1) and () = if n mod 4 = 0 then Random.initialise 7 else ()"""
    drawn = columns(source, tmp_path, 9)["out"]
    assert drawn[1:5] == drawn[5:9] and len(set(drawn)) == 5


def test_a_derivative_across_a_c_function_is_a_central_difference(tmp_path):
    (tmp_path / "lib.zli").write_text("val cube : float -> float")
    (tmp_path / "lib.c").write_text("double Lib_cube(double x) { return x * x * x; }")
    fmu = export("let hybrid main () = x where rec der x = sin (Lib.cube x) init 2.0", tmp_path, tmp_path / "lib.c")
    instance = Instance(Unit(fmu), "me").initialize()
    assert instance.derivative(["der(x)"], ["x"], [1.0]) == pytest.approx([12 * math.cos(8)], rel=1e-9)


def test_external_functions_of_each_type(tmp_path):
    (tmp_path / "lib.zli").write_text(
        """type handle
val gain : float
val name : int * bool -> string
val size : string -> int
val opened : unit -AD-> handle
val count : handle -AD-> int
val note : float -AD-> unit"""
    )
    (tmp_path / "lib.c").write_text(
        """#include <stdbool.h>
#include <stdint.h>
#include <string.h>
static int64_t calls;
double Lib_gain(void) { return 2.5; }
const char *Lib_name(int64_t n, bool loud) { return loud ? "LOUD" : n ? "one" : "none"; }
int64_t Lib_size(const char *text) { return (int64_t)strlen(text); }
int64_t Lib_opened(void) { return 100; }
int64_t Lib_count(int64_t handle) { return handle + ++calls; }
void Lib_note(double x) { calls += (int64_t)(10 * x); }"""
    )
    source = """let node main () = (y, size, count) where
  rec n = 0 fby (n + 1) and y = Lib.gain *. float n and size = Lib.size (Lib.name (n, n = 2) ^ "!")
  and init handle = Lib.opened () and count = (Lib.note 1.0; Lib.count handle)"""
    result = columns(source, tmp_path, 3, tmp_path / "lib.c")
    assert (result["y"], result["size"], result["count"]) == (["0", "2.5", "5"], ["5", "4", "5"], ["111", "122", "133"])
