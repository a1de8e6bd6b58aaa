use super::{accepted, drawn, refused, signatures};
use crate::diagnostic::Class::Causality;

#[test]
fn delays_break_a_cycle() {
    accepted(&[
        "let node f () = x where rec x = 0 -> pre x",
        "let node f () = x where rec x = 0 fby x",
        "let node f () = x where rec init x = 0 and x = last x",
        "let node f () = x where rec next x = x + 1 init 0",
        "let hybrid f () = x where rec der x = x init 1.0",
        "let hybrid f () = x where rec der x = 1.0 init 0.0 reset up(x -. 1.0) -> 0.0",
        "let hybrid f () = k where rec k = present (disc (last k)) -> 1 init 0",
    ]);
}

#[test]
fn nothing_else_does() {
    refused(
        Causality,
        &[
            "let f () = x where rec x = x",
            "let k = let rec x = x + 1 in x",
            "let node f () = x where rec x = 0 -> x",
            "let node f () = x where rec x = x -> 0",
            "let node f () = x where rec x = x fby 0",
            "let node f () = x where rec x = if true then 0 else x",
            "let node f () = x where rec init x = x and x = 1",
            "let node f () = x where rec init x = last x",
            "let node f () = x where rec next x = 1 init x",
            "let node f () = s where rec present s() -> do emit s = () done",
            "let node f () = s where rec emit s = ?s",
            "let node f (a : int[2]) = i where rec i = a.(i)",
            "let hybrid f () = k where rec k = present (disc k) -> 1 init 0",
            "let hybrid f z = x where rec der x = 1.0 init 0.0 reset z on (x > 1.0) -> 0.0",
        ],
    );
}

#[test]
fn tuples_are_followed_by_component() {
    accepted(&[
        "let f x = b where rec (a, b) = (x, a)",
        "let f x = p where rec p = (x + 1, fst p)",
        "let f x = p where rec p = (snd p, x + 1)",
        "let node f x = b where rec (a, b) = (x, a) -> (x, a + 1)",
        "let node f x = b where rec (a, b) = (x, a) fby (b, a)",
        "let f (c, x) = b where rec (a, b) = match c with true -> (x, a) | false -> (0, a) end",
        "let same x = x let f x = b where rec (a, b) = same (x, a)",
        "let same x = x let again x = same x let f x = b where rec (a, b) = again (x, a)",
        "type pair = int * int let same (p : pair) = p let f x = b where rec (a, b) = same (x, a)",
        "let f x = w where rec (a, _) as w = (x, a + 1)",
    ]);
}

#[test]
fn a_record_an_array_or_an_if_is_one_value() {
    refused(
        Causality,
        &[
            "type t = { a : int; b : int } let f x = r where rec r = { a = x; b = r.a }",
            "let f (c, x) = b where rec (a, b) = if c then (x, a) else (0, 0)",
            "let f (a : int[2]) = b where rec (b : int[2]) = [| a with 0 = b.(1) |]",
            "let f x = b where rec (a, b) = max (x, a) (0, 0)",
            "let node f x = b where rec (a, b) = atomic (x, a)",
            "let atomic fun g (x, y) = (x, y) let f x = b where rec (a, b) = g (x, a)",
        ],
    );
}

#[test]
fn each_variable_of_a_block_is_tracked() {
    accepted(&[
        "let node f (c, x) = b where rec match c with true -> do a = x and b = d done | false -> do a = 0 and b = 0 done end
           and d = a + 1",
        "let node f (c, x) = b where rec reset a = x and b = d every c and d = a + 1",
        "let node f () = o where rec automaton A -> do o = 0 until stop then B | B -> do o = 1 done end and stop = o = 0",
        "let node f c = (x, y) where rec init x = 0 and init y = 0
           and match c with true -> do x = y + 1 done | false -> do y = x + 1 done end",
        "let node f () = n where rec init n = 0
           and match n > 3 with true -> do next n = 0 done | false -> do next n = n + 1 done end",
        "let hybrid f z = x where rec init x = 0.0
           and automaton A -> do der x = 1.0 unless z on (x > 1.0) then B | B -> do der x = 0.0 done end",
        "let node f () = o where rec automaton A(n) -> do o = n unless (n < 3) then A(n + 1) init A(0)",
        "let node f () = o where rec automaton A(n) -> do o = n until (o < 3) then A(o + 1) init A(0)",
    ]);
}

#[test]
fn a_block_depends_on_its_control() {
    refused(
        Causality,
        &[
            "let node f () = o where rec match o with 0 -> do o = 1 done | _ -> do o = 2 done end",
            "let node f () = o where rec present (o > 0) -> do o = 1 done else do o = 2 done",
            "let node f () = o where rec reset o = 1 every (o > 0)",
            "let node f () = o where rec reset init o = 0 and next o = o + 1 every (o > 3)",
            "let node f () = o where rec reset init o = 0 and o = last o + 1 every (last o > 3)",
            "let node f () = o where rec init o = 0 and automaton A -> do until (o > 0) then do o = 1 in A end",
            "let node f c = o where rec automaton A -> do o = 0 unless c then B(o) | B(n) -> do o = n done end",
            "let node f () = o where rec automaton A(n) -> do o = n done init A(o)",
            "let node f () = local s default 0 with (+) do present (s > 0) -> do s += 1 done in s",
            "let node f c = o where rec init x = 0
               and automaton A -> do o = 0 unless c then do x = o in B | B -> do o = x done end",
        ],
    );
}

#[test]
fn each_use_of_a_function_parameter_is_an_instance() {
    let library = "let node twice f x = run f (run f x) let node fix f () = y where rec y = run f y
                   let node inc x = x + 1 let node lag x = 0 fby x let node gain k x = k * x ";
    let with = |mains: &[&str]| mains.iter().map(|main| format!("{library}{main}")).collect::<Vec<_>>();
    accepted(&with(&[
        "let node main x = twice inc x",
        "let node main () = y where rec y = twice lag y",
        "let node main () = y where rec y = twice (twice lag) y",
        "let late = twice lag let node main () = y where rec y = late y",
        "let node main () = fix lag ()",
        "let node both (f, g) x = run f (run g x) let node main () = y where rec y = both (inc, lag) y",
    ]));
    refused(
        Causality,
        &with(&[
            "let node main () = y where rec y = twice inc y",
            "let node main () = y where rec y = twice (gain 2) y",
            "let double = gain 2 let node main () = y where rec y = double y",
            "let node main () = fix inc ()",
            "let stuck = fix inc",
            "let node again f () = fix (twice f) () let node main () = again inc ()",
        ]),
    );
}

#[test]
fn an_accumulator_is_delayed_by_one_iteration_only() {
    accepted(&["let f (a : int[3]) = (b, s) where rec forall i in 0 .. 2, x in a, y out b do
                  y = last s and s = y + x initialize last s = 0 done"]);
    refused(
        Causality,
        &[
            "let f () = s where rec forall i in 0 .. 2 do s = s + i initialize last s = 0 done",
            "let f () = s where rec forall i in 0 .. 2 do s = last s + i initialize last s = s done",
            "let f () = s where rec t = s and forall i in 0 .. 2 do s = last s + t initialize last s = 0 done",
            "let f () = b where rec forall i in 0 .. 2, x in b, y out b do y = x + 1 done",
            "let f () = b where rec forall i in 0 .. 2, y out b do y = last s and s = t initialize last s = 0 done
               and t = b.(0)",
        ],
    );
}

#[test]
fn nothing_flows_back_from_an_assertion() {
    accepted(&["let node f x = y where rec y = (assert (y > 0); x + 1)"]);
    refused(Causality, &["let node f x = assert (let rec ok = not ok in ok); x"]);
}

#[test]
fn signatures_give_the_order() {
    let source = "let k = 1
        let node delay (a, b) = a fby b
        let mix (x, y) = (x + y, y)
        let fork (x, y, z) = (x, x + y, x + z)
        let square (x, y, z) = (x + y, y + z)
        let chain (x, y, z) = (x, x + y, x + y + z)
        let atomic node hidden (a, b) = (0 fby a, b)
        let hybrid ball (y0, v0) = y where rec der y = v init y0 and der v = -9.8 init v0 reset up(-. y) -> -. last v
        let node gain k x = k * x
        let double = gain 2
        let node fix f () = y where rec y = run f y";
    assert_eq!(
        signatures(source, crate::Checked::causality_signatures),
        [
            "val k : {}. 'a",
            "val delay : {}. 'a * 'b -> 'a",
            "val mix : {'a < 'b}. 'b * 'a -> 'b * 'a",
            "val fork : {'a < 'b , 'c}. 'a * 'b * 'c -> 'a * 'b * 'c",
            "val square : {'a < 'b , 'c}. 'b * 'a * 'c -> 'b * 'c",
            "val chain : {'a < 'b; 'b < 'c}. 'a * 'b * 'c -> 'a * 'b * 'c",
            "val hidden : {}. 'a * 'a -> 'a * 'a",
            "val ball : {}. 'a * 'b -> 'a",
            "val gain : {}. 'a -> 'a -> 'a",
            "val double : {}. 'a -> 'a",
            "val fix : {'a < 'b}. ('b -> 'a) -> 'c -> 'b",
        ]
    );
}

#[test]
fn messages() {
    let source = "let node ring x = (a, e) where
  rec a = b + (0 fby a)
  and b = if c then x else 0
  and c = a > 0
  and e = e * 2

let hybrid ball () = v where
  rec der v = -9.8 init 0.0 reset up(v) -> -0.8 *. v

let hybrid divider source = i where
  rec i = source -. drop
  and drop = 50.0 *. i

let hybrid lost () = x where
  rec der x = 1.0 init start
  and start = x -. 1.0

let node climb () = h where
  rec init h = 0
  and automaton
      | Rising -> do h = last h + 1 unless (h > 8) then Level
      | Level -> do h = 8 done
      end

let atomic node lag x = 0 fby x
let node halve () = y where rec y = lag (y / 2)

let node fix f () = y where rec y = run f y
let node stuck () = fix lag ()
";
    insta::assert_snapshot!(drawn(source));
}
