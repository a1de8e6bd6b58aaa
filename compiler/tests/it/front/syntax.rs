//! Lexical rules, precedence, and the forms that the manual and Zélus 2.2 spell differently.

use super::{accepted, table};

#[test]
fn operators_group_as_the_table_of_precedence_says() {
    let cases = [
        ("f last i", "(f last i)"),
        ("pre f i + 1", "((pre (f i)) + 1)"),
        ("f pre i", "(f (pre i))"),
        ("0 fby i + 1", "((0 fby i) + 1)"),
        ("0 fby 1 fby i", "(0 fby (1 fby i))"),
        ("-1 fby 5", "(( ~- ) (1 fby 5))"),
        ("-. x ** 2.0", "((( ~-. ) x) ** 2.0)"),
        ("2.0 ** 3.0 ** 2.0", "((2.0 ** 3.0) ** 2.0)"),
        ("1 lsl 2 asr 3", "((1 lsl 2) asr 3)"),
        ("-7 mod 2", "((-7) mod 2)"),
        ("1 + 2 lor 1", "((1 + 2) lor 1)"),
        ("1 + 2 land 1", "(1 + (2 land 1))"),
        ("1 :: 2 :: [] @ [3]", "((1 :: (2 :: [])) @ [3])"),
        ("i < 1 = c", "((i < 1) = c)"),
        ("not c & c or c && c", "(((not c) & c) or (c && c))"),
        ("0 -> i + 1", "(0 -> (i + 1))"),
        ("0 -> 1 -> 2", "(0 -> (1 -> 2))"),
        ("1, 2 -> 3", "(1, (2 -> 3))"),
        ("if c then 1, 2 else 2, 1", "(if c then (1, 2) else (2, 1))"),
        ("1 + if c then 1 else 2 + 3", "(1 + (if c then 1 else (2 + 3)))"),
        ("if c then () else (); 1", "((if c then () else ()); 1)"),
        ("i - -1", "(i - (-1))"),
        ("f i - 1", "((f i) - 1)"),
        ("inline f i", "(f i)"),
    ];
    for (written, grouped) in cases {
        let source = format!("let f i = i + 0\nlet node g (i, x, c) = {written}");
        let printed = accepted(&source).print_syntax();
        assert_eq!(printed.split_once("(i, x, c) = ").unwrap().1.trim(), grouped);
    }
}

#[test]
fn literals_have_their_values() {
    let source = r#"let k = (0x1F, 0o17, 0b101, 1_000, 0xFFFFFFFFFFFFFFFF, -9223372036854775808, 0.1234567890123456,
        1e-3, '\x41', '\065', '\n', "a\tb\
           c\q")"#;
    let expected =
        r#"(31, 15, 5, 1000, (-1), (-9223372036854775808), 0.1234567890123456, 0.001, 'A', 'A', '\010', "a\009bc\\q")"#;
    assert_eq!(accepted(source).print_syntax(), format!("let k = {expected}\n"));
}

#[test]
fn a_minus_that_seems_to_belong_to_a_first_value_draws_a_warning() {
    for (body, warnings) in [("-1 fby x", 1), ("(-1) fby x", 0), ("-(1 fby x)", 0), ("( ~- ) (1 fby x)", 0)] {
        assert_eq!(accepted(&format!("let node f x = {body}")).warnings().len(), warnings, "{body}");
    }
}

#[test]
fn lexical_rules() {
    table(
        r#"
type t = A_ let f (_x, x'0) = (A_, _x == x'0 + 1, _x != 2) ==> int * int -> t * bool * bool
let k = 1 (* a (* b *) "*)" '"' it's *) ;; ;; let j = k ;; ==> int
let k = 2*-1 ==> error[scope] unknown operator `*-`
let f (a : int[5]) = a{1..3} ==> error[syntax] reads as a float
let k = +1 ==> error[syntax] no unary plus
let k = .5 ==> error[syntax] starts with a digit
let k = 12abc ==> error[syntax] not a number
let k = 9223372036854775808 ==> error[syntax] does not fit
let k = 1 (* open ==> error[syntax] never closed
let k = "open ==> error[syntax] never closed
let k = '\999' ==> error[syntax] not a character
let node f x = 0 → x ==> error[syntax] write `->`
let k = ( * ) 2 3 ==> int
let k = Stdlib.(+) 1 (Pervasives.abs 2) ==> int
let (+++) a b = a + b let k = 1 +++ 2 * 3 ==> int
let k = 7 quo 2 ==> error[scope] `quo`
let f x = quo x 2 ==> error[scope] `quo`
let quo a b = a / b let f x = List.fold_left quo x [2] ==> int -> int
let k = float_abs (-1.0) ==> float
"#,
    );
}

#[test]
fn the_new_keywords_are_names_wherever_they_can_be() {
    table(
        r"
let f (before, default, exception, external, forall, initialize, of, out, proba, run, static, unsafe, assert) =
  max before default + max exception external + max forall initialize + max of out + max proba run
  + max static unsafe + abs assert ==> int * int * int * int * int * int * int * int * int * int * int * int * int -> int
let node f run = o where automaton A -> do o = 0 until run(v) then A end ==> 'a signal -D-> int
let run x = x + 1 let f y = run y ==> int -> int
let assert x = x + 1 let f y = assert y ==> int -> int
let static = 3 let k = abs static ==> int
let f x = before where rec before = x + forall and forall = 1 ==> int -> int
let f x = y where rec y = abs before and before = x ==> int -> int
let f x = y where rec z = abs x before y = abs z ==> int -> int
let g before = before let f x = y where rec z = abs x before y = abs z ==> int -> int
let f x = y where rec y = max before x and before = x ==> 'a -> 'a
let a = 1 static f n = n + a ==> int -S-> int
let a = 1 unsafe node f x = 0 fby x ==> int -D-> int
let unsafe atomic fun f x = x + 1 ==> int -> int
let unsafe x = x + 1 ==> int -> int
let a = 1 atomic node f x = 0 fby x ==> int -D-> int
let proba f x = x ==> error[syntax] probabilistic
",
    );
}

#[test]
fn forms_that_are_accepted() {
    table(
        r"
let hybrid f () = period 0.5(2.0) ==> unit -C-> zero
let hybrid f () = z where period z = (0.5 | 2.0) ==> unit -C-> zero
let hybrid f () = x where der(x) = 1.0 init 0.0 ==> unit -C-> float
let node f (a, b) = present a(v) || b(v) -> v else 0 ==> int signal * int signal -D-> int
type a = A of b | N and b = { x : a } let k = A { x = N } ==> a
let node f c = automaton A -> do 0 until c then B | B -> do 1 done end ==> bool -D-> int
let node f c = o where if c then do o = 1 done else if c then do o = 2 done else do o = 3 done ==> bool -D-> int
let node f c = o where automaton A -> do o = 0 until c then let k = 1 in B(k) | B(n) -> do o = n done ==> bool -D-> int
let node f c = o where automaton A -> do automaton X -> do o = 0 until c then X unless c then A ==> bool -D-> int
let f x = local a do a = x + 1 in a ==> int -> int
let f x = o where let a = x + 1 in local b do b = a and o = b done ==> int -> int
let f c = let match c with true -> do o = 1 done | false -> do o = 2 done end in o ==> bool -> int
let node f c = s where present c -> do emit s done ==> bool -D-> unit signal
let hybrid f () = present (init) -> 1 else 0 ==> unit -C-> int
type r = { x : int; y : int; } let f { x = a; _ } = a ==> r -> int
type r = { x : int } let g r = r.x let f (a : int[4]) = (g { x = 1 }, a{0 .. 1}) ==> int[4] -> int * int[1 + 1]
let f ((a, _) as w) = (a + 1, w) ==> int * 'a -> int * (int * 'a)
let f p = match p with (0 | 1), -1 -> 0 | _ -> 1 ==> int * int -> int
let _ = 1 let () = print_int 1 let _ = 2 let k = 1 ==> int
",
    );
}

#[test]
fn forms_that_are_refused() {
    table(
        r"
let k = x where x = 1 ==> error[syntax] ends a function
let rec f x = f x ==> error[syntax] cannot be recursive
let f x = fun y -> y ==> error[syntax] anonymous
let f x = let g y = y in g x ==> error[syntax] top level only
let node f = 1 ==> error[syntax] `f ()`
let f c = o where match c with true -> o = 1 | false -> o = 2 ==> error[syntax] `do ... done`
let f l = match l with [] -> 0 | _ -> 1 ==> error[syntax] lists have no patterns
let k = [| 1; 2 |] ==> error[syntax] no array literal
let node f x = present x > 0 -> 1 else 0 ==> error[syntax] parentheses
let node f x = present not x -> 1 else 0 ==> error[type] write `(not x)`
let hybrid f () = x where der x = 1.0 init 0.0 der y = 1.0 ==> error[syntax] joined by `and`
let f x = match x with n when n > 0 -> 1 ==> error[syntax] no `when`
let f (x : int, y : int) = x ==> error[syntax] its own parentheses
let f x = sin -1.0 ==> error[type] negative argument
let node f x = -0.5 fby x ==> error[type] `(-0.5) fby x`
let k = A.B.c ==> error[syntax] do not nest
val f : int ==> error[syntax] `.zli`
let () = 1 ==> error[type] `unit`
",
    );
}
