//! Each variable has one definition in each reaction, or something to fall back on.

use super::{accepted, table};

#[test]
fn parallel_definitions() {
    table(
        r"
let node f c = s where emit s = 1 and present c -> do emit s = 2 done ==> error[scope] defined twice
let node f c = x where rec next x = 1 init 0 and x = 2 ==> error[scope] defined twice
let hybrid f z = x where der x = 1.0 init 0.0 and present z -> do x = 0.0 done ==> error[scope] reset event
let node f c = o where automaton A -> do o = 0 until c then do o = 1 in A ==> error[scope] defined twice
let node f c = o where init o = 0 and automaton A -> do until c then do o = 1 in B | B -> do o = 2 done ==> bool -D-> int
let node f c = o where init o = 0 and automaton A -> do o = 2 unless c then do o = 1 in B | B -> do done ==> bool -D-> int
let node f c = o where init o = 0 and automaton A -> do unless c then do o = 1 in B | B -> do o = 2 done
  ==> error[scope] defined twice
let node f s = o where rec init o = 0 and o = present s(v) -> v init 1 ==> error[scope] two initial values
let node f c = o where automaton A -> local t do t = 1 and o = t until c then do t = 2 in A ==> error[scope] an action
let f x = local a, a do a = x in a ==> error[scope] declared twice
let f x = local a do a = x and b = x in a ==> error[scope] `local b`
",
    );
}

#[test]
fn partial_definitions() {
    table(
        r"
let node f c = o where if c then do o = 1 done ==> error[type] not defined in every reaction
let node f c = o where init o = 0 and if c then do o = 1 done ==> bool -D-> int
let node f n = o where match n with 0 -> do o = 1 done | _ -> do done ==> error[type] not defined in every reaction
let node f c = o where automaton A -> do o = 0 until c then B | B -> do done ==> bool -D-> int
let node f c = o where automaton A -> do o = 0 unless c then B | B -> do done ==> error[type] not defined in every
let node f c = o where automaton A -> do until c then B | B -> do o = 0 done ==> error[type] not defined in every
let node f c = o where automaton A -> do until c then B | B -> do o = 0 done init B ==> bool -D-> int
let node f c = o where automaton A -> do until c then do o = 1 in A ==> error[type] not defined in every
let node f c = o where if c then do init o = 0 done else do o = 1 done ==> error[type] in every branch
let node f c = o where if c then do init o = 0 done else do init o = 1 done ==> bool -D-> int
let node f (c, s) = o where if c then do o = present s(v) -> v init 0 done else do o = 1 done ==> bool * int signal -D-> int
let node f c = o where rec reset init o = 0 and o = last o + 1 every c ==> bool -D-> int
let f x = local a in do in x ==> error[type] no equation defines it
let f c = local a default 0 do if c then do a = 1 done in a ==> bool -> int
",
    );
}

#[test]
fn a_partial_match_is_a_warning() {
    for source in ["let f n = match n with 0 -> 1", "let node f n = o where match n with 0 -> do o = 1 done"] {
        assert_eq!(accepted(source).warnings().len(), 1);
    }
}

#[test]
fn memories() {
    table(
        r"
let node f () = local a default 0 do a = last a in a ==> error[type] has a default
let node f () = x where rec next x = last x init 0 ==> error[type] defined by `next`
let node f c = s where rec present c -> do emit s = 1 done and t = last s ==> error[type] is a signal
let node f c = s where init s = c and emit s = 1 ==> error[type] is emitted
let node f x = 0 -> last x ==> int -D-> int
let node f x = match x with n -> 0 -> last n ==> error[type] no equation defines `n`
let node f s = (a, b) where rec (a, b) = present s(v) -> (v, last a) init (0, 0) ==> int signal -D-> int * int
let node f s = local t do t = s in s fby t ==> 'a -D-> 'a
",
    );
}

#[test]
fn sums() {
    table(
        r"
let mul a b = a *. b let f x = local p default 1.0 with mul do p += x and p += x in p ==> float -> float
let f c = local s default 0 with (+) do if c then do s += 1 done in s ==> bool -> int
let f x = local s with (+) do s += x in s ==> error[type] needs a default
let f x = s where s += x ==> error[type] needs a default
let f x = local s default 0 with (+.) do s += x in s ==> error[type] after `with`
let f x = local s default 0 with (+) do s += x and s = 1 in s ==> error[scope] defined twice
let node g a b = a fby b let node f x = local s default 0 with g do s += x in s ==> error[kind] after `with`
let hybrid f x = local s default 0.0 with mod_float do s += x in s ==> error[kind] continuous code
",
    );
}
