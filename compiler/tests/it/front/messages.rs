//! What the user sees, beside the program that provokes it.

use super::{accepted, messages, refused};

fn report(source: &str) -> String {
    format!("{source}\n{}", messages(&refused(source)))
}

#[test]
fn syntax_errors() {
    let source = "let node pick c = o where
  match c with
  | true -> do o = 1
  | false -> do o = 2 done
let shift (x, every) = x + 1
let floor_at x = (if x < 0 then 0) + 1
let node f c = o where
  automaton
  | Off -> do o = 0 until c then on
let area r = 3.14 *. (r *. r
";
    insta::assert_snapshot!(report(source));
}

#[test]
fn a_missing_and_is_one_error() {
    let source = "let node f x = (a, b) where\n  rec a = x + 1\n  b = x + 2\nlet g x = b where\n  rec a = x\n  b = a\n";
    insta::assert_snapshot!(report(source));
}

#[test]
fn scope_errors() {
    let source = "let gravity = 9.81
let weight mass = mass *. gravty
let node ticks () = n where n = 0 fby n + 1
let node door push = o where
  automaton
  | Closed -> let t = push in do o = 0 unless t then Opened
  | Opened -> do o = 1 unless push then Close
let twice x = y where y = x and y = x
";
    insta::assert_snapshot!(report(source));
}

#[test]
fn type_errors() {
    let source = "let stretch x = x *. 2
let shift x = x + 0.5
let level c = if c then (1, c) else [c]
let node delay (first, x) = first fby x
let node late x = delay (0, x, 1)
let node hold s = o where present s(v) -> do o = v done
let either (c, (a : int[3]), (b : int[4])) = if c then a else b
let uses_faulty x = stretch x + level x
";
    insta::assert_snapshot!(report(source));
}

#[test]
fn kind_errors() {
    let source = "let previous x = 0 fby x
let node travel v = x where der x = v init 0.0
let node lag x = 0.0 fby x
let hybrid follow u = lag u
let hybrid clip x = if x > 1.0 then 1.0 else x
let hybrid fill h = present (h >= 2.0) -> 1 else 0
let node euler h x = h *. x
let node adaptive (h, x) = euler h x
";
    insta::assert_snapshot!(report(source));
}

#[test]
fn typed_tree() {
    let source = "let hybrid ball h0 = (h, bounces) where
  rec der h = v init h0
  and der v = -9.81 init 0.0 reset hit -> -0.7 *. last v
  and hit = up (-. h)
  and bounces = present hit & (last v < -0.1) -> last bounces + 1 init 0
let node total n a = automaton
  | Off -> do 0 then On
  | On -> let forall i in 1 .. n, x in a do s = last s + x initialize last s = 0 done in do s done
";
    insta::assert_snapshot!(format!("{source}\n{}", accepted(source).print_typed()));
}
