//! Programs on which a quadratic or exponential analysis would not finish.

use super::{diagnostics, drawn, signatures};
use crate::Checked;
use crate::diagnostic::Class;

fn repeated(count: usize, separator: &str, piece: impl Fn(usize) -> String) -> String {
    (1..=count).map(piece).collect::<Vec<_>>().join(separator)
}

#[test]
fn a_long_chain_and_a_long_cycle() {
    let chain = repeated(10_000, "\n", |n| format!("and x{n} = x{} + 1", n - 1));
    let source = format!("let node f u = x10000 where rec x0 = u\n{chain}");
    assert_eq!(signatures(&source, Checked::causality_signatures), ["val f : {}. 'a -> 'a"]);
    let message = drawn(&format!("let node f u = x10000 where rec x0 = x10000\n{chain}"));
    assert!(message.contains("through 9988 more") && message.lines().count() < 50, "{message}");
}

#[test]
fn a_sum_of_many_inputs() {
    let (inputs, sum) = (repeated(5000, ", ", |n| format!("x{n}")), repeated(5000, " + ", |n| format!("x{n}")));
    let expected = format!("val f : {} -> 'a", repeated(5000, " * ", |_| "'a".into()));
    assert_eq!(signatures(&format!("let f ({inputs}) = {sum}"), Checked::initialization_signatures), [expected]);
}

#[test]
fn forty_levels_that_each_call_the_one_below_twice() {
    let first_order = repeated(40, "\n", |n| format!("let node f{n} x = f{0} (f{0} x)", n - 1));
    let with_a_function = repeated(40, "\n", |n| format!("let node g{n} h x = g{0} h (g{0} h x)", n - 1));
    let composed = repeated(40, "\n", |n| format!("let c{n} = compose c{0} c{0}", n - 1));
    let source = format!(
        "let node f0 x = x {first_order}
         let node g0 h x = run h x {with_a_function}
         let node compose f g x = run g (run f x) let node c0 (x : int * int) = x {composed}
         let node main (a, b) = c40 (g40 f40 (a, 0 fby b))"
    );
    assert_eq!(signatures(&source, Checked::causality_signatures).last().unwrap(), "val main : {}. 'a * 'b -> 'a * 'c");
}

#[test]
fn instances_without_end_are_refused() {
    let levels = repeated(40, "\n", |n| format!("let node t{n} f x = t{0} (t{0} f) x", n - 1));
    let found = diagnostics(&format!("let node t0 f x = run f x {levels}"));
    assert_eq!(found.iter().map(|error| error.class).collect::<Vec<_>>(), [Class::Limit]);
}

#[test]
fn a_long_match() {
    let cases = repeated(10_000, "\n", |n| format!("| {} -> {n}", n - 1));
    let found = diagnostics(&format!("let node f x = match x with {cases} end"));
    assert_eq!(
        found.iter().map(|warning| &warning.message).collect::<Vec<_>>(),
        ["this `match` has no case for `10000`"]
    );
}

#[test]
fn a_match_too_hard_to_explore_is_accepted_with_a_final_wildcard() {
    let cases = repeated(1500, "\n", |n| format!("| ({n}, _) -> do o = 1 done | (_, {n}) -> do o = 2 done"));
    assert_eq!(drawn(&format!("let f x = o where match x with {cases} | _ -> do o = 0 done end")), "");
}

#[test]
fn a_long_chain_of_accumulators() {
    let equations = repeated(2000, "\n", |n| format!("and s{n} = last s{n} + s{}", n - 1));
    let starts = repeated(2000, "\n", |n| format!("and last s{n} = 0"));
    let source = format!(
        "let f u = y where rec forall i in 0 .. 3, x out y do x = last s2000 and s0 = u {equations}
         initialize last s0 = 0 {starts} done"
    );
    assert_eq!(signatures(&source, Checked::causality_signatures), ["val f : {}. 'a -> 'a"]);
}
