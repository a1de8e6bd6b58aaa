use super::{diagnostics, drawn, refused};
use crate::diagnostic::Class;

const TYPES: &str = "type light = Red | Amber | Green type shape = Dot | Box of int * bool
                     type r = { on' : bool; light : light } type 'a same = 'a type lamp = light same ";

fn warnings(cases: &str) -> Vec<String> {
    let cases: Vec<String> = cases.split(';').map(|case| format!("{case} -> 0")).collect();
    let source = format!("{TYPES} let node f x = match x with {} end", cases.join(" | "));
    diagnostics(&source).into_iter().map(|warning| warning.message).collect()
}

#[test]
fn a_missed_value_is_named() {
    for (cases, missed) in [
        ("Red; Green", "Amber"),
        ("(Red : lamp); Amber", "Green"),
        ("true", "false"),
        ("0; 1; 3", "2"),
        ("0.0", "1.0"),
        ("'a'", "'b'"),
        ("\"\"", "\"0\""),
        ("Dot", "Box(_, _)"),
        ("Dot; Box(_, true); Box(0, _)", "Box(1, false)"),
        ("(true, _); (_, (Red | Amber))", "(false, Green)"),
        ("None; Some(Some(_))", "Some(None)"),
        ("{ on' = true }; { light = Red }", "{ on' = false; light = Amber }"),
    ] {
        assert_eq!(warnings(cases), [format!("this `match` has no case for `{missed}`")]);
    }
}

#[test]
fn complete_cases_draw_no_warning() {
    for cases in ["()", "y", "Red | Amber; Green as g", "(true, _); (_, true); (false, false)", "0; _"] {
        assert_eq!(warnings(cases), [""; 0], "{cases}");
    }
    assert!(diagnostics("let node f c = s where if c then do emit s = () done").is_empty());
}

#[test]
fn a_covered_case_is_unused() {
    for cases in ["_; 0", "true; false; _", "(true, _); (_, true); (true, true); _", "Red | Amber; Amber; Green"] {
        assert_eq!(warnings(cases), ["this case is never chosen"], "{cases}");
    }
}

#[test]
fn a_binding_must_not_fail() {
    refused(
        Class::Type,
        &[
            "let f x = y where Some(y) = x",
            "let f x = y where (0, y) = x",
            "let f (true, y) = y",
            "let node f () = o where automaton A(0) -> do o = 1 done init A(1)",
        ],
    );
    assert!(diagnostics("type t = Only of int let f (Only(x)) = y where Only(y) = Only(x)").is_empty());
}

#[test]
fn messages() {
    let source = "type light = Red | Amber | Green
let go l = match l with Red -> false | Green -> true | Red -> true end

let node work c = o where
  automaton
  | Busy -> do o = 1 until c then Idle
  | Idle -> do o = 0 until c continue Busy else (not c) then Busy
  | Lost -> do o = 2 done
  end

let first x = y where (y, Red) = x
";
    insta::assert_snapshot!(drawn(source));
}
