//! Input past a limit is refused, and long but flat input is not.

use super::{accepted, refused};
use zelus_compiler::MAX_SOURCE_BYTES;
use zelus_compiler::diagnostic::Class;

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(line).collect()
}

#[track_caller]
fn is_past_a_limit(source: &str) {
    assert_eq!(refused(source).diagnostics[0].class, Class::Limit, "{source:.200}");
}

#[test]
fn deep_nesting_is_refused() {
    let forms = [
        ("let k = ", "(", "1", ")"),
        ("let k = ", "[", "1", "]"),
        ("let k = ", "- ", "1", ""),
        ("let k = ", "if ", "true", " then true else true"),
        ("let k = ", "let x = ", "1", " in x"),
        ("let k = ", "match 1 with _ -> ", "1", ""),
        ("let f ", "(", "x", ")"),
        ("type t = ", "(", "int", ")"),
        ("type t = ", "int -> ", "int", ""),
        ("let f () = x where ", "do ", "x = 1", " done"),
        ("let f () = x where ", "reset ", "x = 1", " every true"),
    ];
    for (start, opening, middle, closing) in forms {
        is_past_a_limit(&format!("{start}{}{middle}{}", opening.repeat(100_000), closing.repeat(100_000)));
    }
}

#[test]
fn endless_chains_are_refused() {
    for (start, link) in
        [("let k = 1", " + 1"), ("let k = 1", " fby 1"), ("let k = r", ".x"), ("type t = int", " list")]
    {
        is_past_a_limit(&format!("{start}{}", link.repeat(100_000)));
    }
    // Each chain is short enough, but they stand on top of each other.
    is_past_a_limit(&format!("let k = {}1{}", "(".repeat(10), format!("{})", " + 1".repeat(3_000)).repeat(10)));
}

#[test]
fn a_huge_file_is_refused() {
    is_past_a_limit(&" ".repeat(MAX_SOURCE_BYTES + 1));
}

#[test]
fn exponential_types_are_refused() {
    is_past_a_limit(&format!("let f0 x = (x, x)\n{}", lines(40, |n| format!("let f{n} x = f{0} (f{0} x)\n", n - 1))));
    is_past_a_limit(&format!("let f x0 = {} 0", lines(60, |n| format!("let x{n} = (x{0}, x{0}) in\n", n - 1))));
    is_past_a_limit(&format!("type t0 = int\n{}", lines(60, |n| format!("type t{n} = t{0} * t{0}\n", n - 1))));
    let doubling = lines(60, |n| format!("let f{n} n a = f{} (n * n) a\n", n - 1));
    is_past_a_limit(&format!("let f0 n (a : int[n]) = 0\n{doubling}"));
}

#[test]
fn the_longest_chains_fit_the_stack() {
    let length = 20_000;
    let sources = [
        format!("let f x = x{}", " + x".repeat(length)),
        format!("let node f x = {}x", "x fby ".repeat(length)),
        format!("let f x = {}[]", "x :: ".repeat(length)),
        format!("let f x = {}x", "let x = x in ".repeat(length)),
        format!("let f c = {}0", "if c then 1 else ".repeat(length)),
        format!("let node f c = present c{} -> 1 else 0", " & c".repeat(length)),
        format!("let node f c = present c{} -> 1 else 0", " | c".repeat(length)),
    ];
    for source in sources {
        let checked = accepted(&source);
        assert!(checked.print_syntax().len() > length && checked.print_typed().len() > length);
    }
}

#[test]
fn long_flat_input_is_accepted() {
    let count = 10_000;
    let cases = [
        (format!("let k = [0{}]", lines(count, |n| format!("; {n}"))), "int list"),
        (format!("let t = (0{})\nlet k = t = t", lines(count, |n| format!(", {n}"))), "bool"),
        (format!("let f n = match n with {} | _ -> 0", lines(count, |n| format!("| {n} -> {n}\n"))), "int -> int"),
        (
            format!("let f x0 = x1 where rec y = 0 {}", lines(count, |n| format!("and x{n} = x{} + 1\n", n - 1))),
            "int -> int",
        ),
        (format!("let k0 = 0\n{}", lines(count, |n| format!("let k{n} = k{} + 1\n", n - 1))), "int"),
        (format!("type t = C0 {}let k = C0", lines(count, |n| format!("| C{n}\n"))), "t"),
    ];
    for (source, ty) in cases {
        assert!(accepted(&source).type_signatures().ends_with(&format!(" : {ty}\n")));
    }
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let source = lines(10_000, |n| format!("let k{n} = unknown{n}\n"));
    assert_eq!(refused(&source).diagnostics.len(), 50);
}
