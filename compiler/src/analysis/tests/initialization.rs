use super::{accepted, drawn, refused, signatures};
use crate::diagnostic::Class::Initialization;

#[test]
fn an_undefined_value_may_travel_until_an_arrow_hides_it() {
    accepted(&[
        "let node f x = pre x",
        "let node f x = 0 -> pre (0 -> pre x)",
        "let node f x = 0 fby (0 -> pre x)",
        "let node f (c, x) = 0 fby (0 -> if pre c then pre x + 1 else 0)",
        "let node f x = 0 fby a where (a, b) = (x, pre x)",
        "let node f x = 0 fby fst (x, pre x)",
        "let same x = x let node f x = 0 fby fst (same (x, pre x))",
        "let node f x = 0 -> n where next n = x",
        "let node f (c, x) = o where match c with true -> let p = pre x in do o = 0 -> p done | false -> do o = 0 done end",
        "let sum (a : int[3]) = s where forall i in 0 .. 2, x in a do s = last s + x initialize last s = 0 done
         let node f a = 0 -> sum (pre a)",
    ]);
}

#[test]
fn these_must_be_defined() {
    refused(
        Initialization,
        &[
            "let node f x = 0 -> pre (pre x)",
            "let node f x = 0 fby pre x",
            "let node f x = 0 fby (pre x fby 0)",
            "let node f x = 0 fby (pre x -> 0)",
            "let node f c = 0 fby (if pre c then 1 else 0)",
            "let node f x = n where next n = pre x init 0",
            "let node f x = last y where rec init y = 0 and y = pre x",
            "let node f c = present (pre c) -> 1 else 0",
            "let node f s = present (pre s)(v) -> v else 0",
            "let node f (s, c) = present s(v) on (pre c) -> v else 0",
            "let node f c = o where automaton A -> do o = 0 until (pre c) then A end",
            "let node f c = o where automaton A -> do o = 0 unless (pre c) then A end",
            "let node f c = match pre c with true -> 1 | false -> 0 end",
            "let node f c = reset 1 every (pre c)",
            "let node f ((a : int[2]), i) = [| a with (pre i) = 0 |]",
            "let node f x = o where init o = pre x",
            "let node f x = o where rec p = pre x and automaton A(n) -> do o = n done init A(p)",
            "let node f (c, x) = 0 -> match c with true -> pre x | false -> 0 end",
            "let node f (c, x) = 0 -> present c -> 0 else pre x",
            "let node f (c, x) = local s default 0 with (+) do present c -> do s += pre x done in 0 -> s",
            "let node f (c, x) = o where rec init o = 0 and automaton A -> do until c then do o = pre x in A end",
            "let node f x = assert (pre x > 0); x",
            "let hybrid f () = x where rec der x = last y init 0.0 and der y = 1.0",
            "let node f (a : int[3]) = 0 fby b.(0) where
               rec forall i in 0 .. 2, x in a, y out b do y = last s and s = pre x initialize last s = 0 done",
        ],
    );
}

#[test]
fn a_reset_or_a_first_state_may_give_an_undefined_value() {
    accepted(&[
        "let node f (r, x) = o where reset o = pre x every r",
        "let node f (c, x) = o where rec automaton A -> do o = pre x until c then B | B -> do o = 0 -> pre o done end",
    ]);
    refused(
        Initialization,
        &[
            "let node f (r, x) = 0 fby o where reset o = pre x every r",
            "let node f (c, x) = 0 fby o where automaton A -> do o = pre x until c then B | B -> do o = 0 done end",
            "let node f (c, x) = o where automaton A -> do o = pre x until c then B | B -> do o = 0 until c then A init B",
            "let node f (c, x) = o where
               match c with true -> automaton A -> do o = pre x done end | false -> do o = 0 done end",
        ],
    );
}

#[test]
fn a_weak_first_state_initialises_what_it_defines() {
    accepted(&[
        "let node f c = o where rec automaton A -> do o = 0 then B | B -> do o = last o + 1 until (last o > 3) then A end",
        "let node f c = o where rec automaton B -> do o = last o + 1 until c then A | A -> do o = 0 then B init A",
        "let hybrid f z = x where rec automaton A -> do x = 1.0 until z then B | B -> do der x = -. x done end",
    ]);
    refused(
        Initialization,
        &[
            "let node f c = o where rec automaton A -> do o = 0 until (last o > 0) then A end",
            "let node f c = o where rec automaton A -> do o = 0 unless c then B | B -> do o = 1 unless (last o > 0) then A end",
            "let node f c = 0 fby last o where rec automaton A -> do o = 0 done end",
            "let hybrid f z = x where rec automaton A -> do der x = 1.0 until z then B | B -> do x = 0.0 done end",
        ],
    );
}

#[test]
fn calls_pass_levels_both_ways() {
    let library = "let node twice f x = run f (run f x) let node old x = pre x let node lag x = 0 fby x
                   let node inc x = x + 1 ";
    let with = |mains: &[&str]| mains.iter().map(|main| format!("{library}{main}")).collect::<Vec<_>>();
    accepted(&with(&["let node main x = twice lag x", "let node main x = 0 -> twice inc (old x)"]));
    refused(
        Initialization,
        &with(&[
            "let node main x = lag (old x)",
            "let node main x = twice old x",
            "let node main x = 0 -> twice lag (pre x)",
            "let node main x = lag (twice inc (pre x))",
        ]),
    );
}

#[test]
fn last_of_an_algebraic_variable_exists_at_events_only() {
    let with = |rests: &[&str]| {
        let start = "let hybrid ramp x0 = x where der x = 1.0 init x0
                     let hybrid f z = o where rec der t = 1.0 init 0.0 and init y = 0.0 and";
        rests.iter().map(|rest| format!("{start} {rest}")).collect::<Vec<_>>()
    };
    accepted(&with(&[
        "y = 2.0 *. t and o = present z -> last y init 0.0",
        "y = 2.0 *. t and der o = 1.0 init last y",
        "y = 2.0 *. t and o = present z on (last y > 0.0) -> 1 init 0",
        "y = 2.0 *. t and o = ramp (last y)",
        "o = y and automaton A -> do y = ramp (last y) until z then A end",
        "der o = last y init 0.0 and present z -> do y = t done",
        "o = t and y = present z -> last y +. t else last y",
        "der o = last y init 0.0 and present z -> do y = t done else do y = last y done",
        "der o = last y init 0.0 and automaton A -> do y = 1.0 until z then B | B -> do y = -1.0 done end",
        "o = up(last y) and automaton A -> do der y = 1.0 until z then B | B -> do y = t done end",
    ]));
    refused(
        Initialization,
        &with(&[
            "y = 2.0 *. t and der o = last y init 0.0",
            "y = 2.0 *. t and o = up(last y)",
            "y = 2.0 *. t and o = y -. last y",
            "y = last y +. 1.0 and o = t",
            "o = t and y = present z -> 0.0 else last y +. t",
            "o = t and automaton A -> do der y = 1.0 until z then B | B -> do y = last y +. t done end",
            "der o = last y init 0.0 and automaton A -> do y = t until z then B | B -> do done end",
        ]),
    );
}

#[test]
fn signatures_give_the_levels() {
    let source = "let k = 1
        let node old x = pre x
        let node arrow (a, b) = a -> b
        let node delay (a, b) = a fby b
        let mix (x, y) = (x + y, y)
        let hybrid integral (x0, rate) = x where der x = rate init x0
        let node start x = (x, last o) where init o = x";
    assert_eq!(
        signatures(source, crate::Checked::initialization_signatures),
        [
            "val k : 0",
            "val old : 0 -> 1",
            "val arrow : 'a * 1 -> 'a",
            "val delay : 'a * 0 -> 'a",
            "val mix : {'a < 'b}. 'b * 'a -> 'b * 'a",
            "val integral : 1/2 * 0 -> 0",
            "val start : {'a < 1/2}. 'a -> 'a * 0",
        ]
    );
}

#[test]
fn messages() {
    let source = "let node bend x = o where
  rec x1 = pre x
  and step = x - x1
  and o = 0 -> step - pre step

let node stock sale = n where
  rec match sale with
      | true -> do n = last n - 1 done
      | false -> do n = 5 done
      end

let node old x = pre x
let node lag x = 0 fby x
let node later x = 0 -> lag (old x)

let node ticks () = n where rec next n = n + 1

let hybrid travel v = x where der x = v

let hybrid echo t = x where
  rec init y = 0.0
  and y = 2.0 *. t
  and der x = last y init 0.0
";
    insta::assert_snapshot!(drawn(source));
}
