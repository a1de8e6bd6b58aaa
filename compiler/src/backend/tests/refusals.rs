//! What the back end refuses, and what it says.

use super::{checked, checked_with, exported};
use crate::CheckOptions;

fn messages(programs: &[&str]) -> String {
    programs
        .iter()
        .map(|text| exported(&checked(text)).map(|model| model.name).unwrap_err())
        .collect::<Vec<_>>()
        .join("\n")
}

#[test]
fn what_has_no_fixed_size() {
    insta::assert_snapshot!(messages(&[
        "let node main x = x fby x",
        "type tree = Leaf | Fork of tree * tree\nlet node main () = t where rec t = Leaf fby Fork (t, t)",
        "let node main (x : int) = List.length l where rec l = [] fby (x :: l)",
        "let node main () = read_int ()",
        "let k = 1",
    ]));
}

#[test]
fn static_faults() {
    insta::assert_snapshot!(messages(&[
        "let n = 3\nlet node main (a : float[3]) = a.(n)",
        "let node main (a : float[3]) = a{1 .. 3}",
        "let p = 1.0 -. 1.0\nlet hybrid main () = period (p)",
        "let k = 1 / (2 - 2)\nlet node main () = k",
        "let node main () = a.(0) where forall i in 1 .. 1000000000000, e out a do e = i done",
    ]));
}

#[test]
fn a_list_cannot_double_without_end() {
    let doublings: String = (0..40).map(|level| format!("let l{} = l{level} @ l{level}\n", level + 1)).collect();
    let message = messages(&[&format!("let l0 = [1.0]\n{doublings}let node main () = List.length l40")]);
    assert!(message.starts_with("error[limit]: this list has 1048576 items"), "{message}");
}

#[test]
fn an_index_that_a_constant_rules_out_is_no_fault() {
    let text = "let n = 3\nlet node main (a : float[3]) = if n < 3 then a.(n) else 0.0";
    assert!(exported(&checked(text)).is_ok());
}

#[test]
fn faulty_annotations() {
    let node = "let g = 1.0\nlet w = g +. g\nlet hybrid main (gain, (n : int)) = speed where der speed = w init gain";
    let comments = [
        "sped unit = \"m\"",
        "speed unti = \"m\"",
        "speed unit = m",
        "speed unit \"m\"",
        "speed.x unit = \"m\"",
        "speed start = 1.0",
        "n start = 0.5, unit = \"m\"",
        "w tunable",
        "g min = 2.0",
        "experiment start = 2, stop = 1, step = 0",
    ];
    let programs = comments.map(|comment| format!("(*@ {comment} *)\n{node}"));
    insta::assert_snapshot!(messages(&programs.each_ref().map(String::as_str)));
}

#[test]
fn a_cycle_is_refused_even_without_the_causality_analysis() {
    let options = CheckOptions { no_causality: true, ..CheckOptions::default() };
    let programs = [
        "let node main () = x where rec x = y + 1 and y = 2 * x",
        "let node main () = (x : int) where rec x = y and y = x",
    ];
    insta::assert_snapshot!(
        programs.map(|text| exported(&checked_with(text, &options)).map(|model| model.name).unwrap_err()).join("\n")
    );
}
