//! What may stand in which context.

use super::table;

#[test]
fn comparisons() {
    table(
        r"
let f x = x > 0.0 ==> float -AD-> bool
fun f x = floor x ==> float -AD-> float
let f n = n > 0 ==> int -> bool
let discrete f n = n + 1 ==> int -AD-> int
let f (a, b) = a < b ==> 'a * 'a -AD-> bool
let lt (a, b) = a < b let hybrid f n = lt (n, 1) ==> int -C-> bool
let lt (a, b) = a < b let gt (a, b) = lt (b, a) let hybrid f x = gt (x, 1.0) ==> error[kind] `gt` is discrete
let hybrid f (a, b) = a < b ==> error[kind] may compare floats
let hybrid f x = y where rec y = (z = z) and z = x +. 1.0 ==> error[kind] compares floats
type m = A | B let hybrid f m = m = A ==> m -C-> bool
type a = A of b and b = { x : float } let hybrid f m = m = A { x = 1.0 } ==> error[kind] compares floats
let hybrid f x = truncate x ==> error[kind] `truncate` is discrete
let hybrid f x = frexp x ==> error[kind] `frexp` is discrete
let hybrid f x = match x with 0.0 -> 1 | _ -> 2 ==> error[kind] this pattern
let f x = match x with 0.0 -> 1 | _ -> 2 ==> float -AD-> int
let hybrid f x = max x 0.0 ==> float -C-> float
let k = 1.0 let hybrid f x = if k > 0.0 then x else floor k ==> float -C-> float
let hybrid f k x = if k > 0.0 then x else 0.0 ==> float -S-> float -C-> float
let hybrid f () = print_int 1 ==> error[kind] `print_int` is discrete
let f () = print_int 1 ==> unit -AD-> unit
let k = print_int 1; 1.0 > 0.0 ==> bool
let hybrid f (z, x) = present z -> x > 0.0 init x > 1.0 ==> zero * float -C-> bool
let hybrid f (z, x) = present z -> true else x > 0.0 ==> error[kind] compares floats
",
    );
}

#[test]
fn guards() {
    table(
        r"
let hybrid f (s, x) = present s(v) & (x > 0.0) -> v else 0 ==> int signal * float -C-> int
let hybrid f (z, x) = present (x > 0.0) & z -> 1 else 0 ==> zero * float -C-> int
let hybrid f (a, b) = present a & b -> 1 else 0 ==> zero * zero -C-> int
let hybrid f z = o where rec o = present z & c -> 1 else 0 and c = true ==> zero -C-> int
let hybrid f (z, x) = present z | (x > 0.0) -> 1 else 0 ==> error[kind] must be an event
let hybrid f s = present ?s -> 1 else 0 ==> error[kind] must be an event
let hybrid f x = present up (floor x) -> 1 else 0 ==> error[kind] `floor` is discrete
let hybrid f s = present s(1.0) -> 1 else 0 ==> float signal -C-> int
let hybrid f (z, x) = z on x > 0.0 ==> zero * float -C-> zero
let hybrid f (z, c) = orz ((on) z c) z ==> zero * bool -C-> zero
let hybrid f z = present z on (true fby false) -> 1 else 0 ==> zero -C-> int
let node f (a, b) = present a on b -> 1 else 0 ==> bool * bool -D-> int
let node f (z : zero) = present z -> 1 else 0 ==> error[type] `bool`
let hybrid f c = reset 1 every (not c) ==> error[type] `zero`
let f (c, s) = reset (present s(v) -> v + 1) every c ==> bool * int signal -> int signal
let hybrid f () = s where emit s = 1 ==> error[kind] `emit`
let f c = automaton A -> do 1 done ==> error[kind] an automaton
let hybrid f () = automaton A -> do 1 then B | B -> do 2 done ==> error[kind] needs an event
let node f c = automaton A -> do 1 until c then B | B -> do 2 unless c then A ==> error[type] cannot mix
let node f c = automaton A -> do 1 until c then A unless c then A ==> error[type] cannot mix
let hybrid f (z, x) = automaton A(b) -> do b until z then A(x > 0.0) init A(x > 1.0) ==> zero * float -C-> bool
let node f c = automaton A(n) -> do n until c then A(0 fby n) init A(0) ==> error[kind] argument of a state
let node f () = present (init) -> 1 else 0 ==> error[kind] `init`
let hybrid f () = x where next x = 1 init 0 ==> error[kind] `next`
let hybrid f () = x where der x = 1.0 init up 1.0; 0.0 ==> error[kind] runs at an event
let f s = present s(v) -> v init 0 ==> error[kind] has a memory
",
    );
}

#[test]
fn timers() {
    table(
        r"
let p = 0.5 let hybrid f k () = period (-. k | 2.0 *. p) ==> float -S-> unit -C-> zero
let hybrid f p = period (p) ==> error[kind] `p` is an input
let hybrid f () = z where rec p = 1.0 and z = period (p) ==> error[kind] `p` is a local
let hybrid f () = z where rec init p = 1.0 and z = period (last p) ==> error[kind] must be static
let hybrid f () = period (0.0) ==> error[type] must be positive
let hybrid f () = period (-1.0 | 1.0) ==> error[type] cannot be negative
let hybrid f () = period (1) ==> error[type] `1.0`
",
    );
}

#[test]
fn static_values() {
    table(
        r"
let node gain k x = k *. x let double = gain 2.0 ==> float -D-> float
let node gain k x = k *. x let node f k x = gain (-. k *. 2.0) x ==> float -S-> float -D-> float
let node gain k x = k *. x let node f x = gain (let k = 2.0 in k *. k) x ==> float -D-> float
let node gain k x = k *. x let node f x = gain (1.0 fby 2.0) x ==> error[kind] must be static
let node gain k x = k *. x let node f x = gain (Random.float 1.0) x ==> error[kind] must be static
let static f n = n + 1 ==> int -S-> int
let static f n = n + 1 let node g x = f x ==> error[kind] `x` is an input
let static k = print_int 1 ==> error[kind] has an effect
let add a b = a + b let node f x = add x x ==> int -D-> int
let fill n v = a where forall i in 1 .. n, x out a do x = v done let f n = fill n 0 ==> error[kind] `n` is an input
let static s n = n let g a b = s a + b let h a b = g a b let f x = h x x ==> error[kind] `x` is an input
let sign k x = if k > 0.0 then x else -. x ==> float -S-> float -> float
let sign k x = if k > 0.0 then x else -. x let hybrid f x = sign 1.0 x ==> float -C-> float
let sign k x = if k > 0.0 then x else -. x let g k x = sign k x let hybrid f x = g x x ==> error[kind] `g` is discrete
let sign k x = if k > 0.0 then x else -. x let f x = sign x x ==> float -AD-> float
let node g k x = k + x let node f x = a where forall i in 0 .. 1, y out a do y = g i x done ==> error[kind] `i`
",
    );
}

#[test]
fn functions_as_arguments() {
    table(
        r"
let node twice f x = run f (run f x) ==> ('a -D-> 'a) -S-> 'a -D-> 'a
let hybrid twice f x = run f (run f x) ==> ('a -C-> 'a) -S-> 'a -C-> 'a
let node twice f x = run f (run f x) let node g x = twice abs x ==> int -D-> int
let node g f x = run f 1 x ==> (int -S-> 'a -D-> 'b) -S-> 'a -D-> 'b
let node a x = 0 fby x let node b x = x + 1 let pick c = if c then a else b let node g (c, x) = pick c x
  ==> error[kind] `c` is an input
let node g (f, x) = run f x ==> error[kind] must be static
let app f x = f x let node lag x = 0 fby x let node g x = app lag x ==> error[kind] `run f x`
let node app f x = run f x let hybrid h x = x let node g x = app h x ==> error[kind] `app` expects
let node app f x = f x let node g x = app floor x ==> float -D-> float
let app f x = f x let g = app floor ==> float -AD-> float
let app f x = f x let hybrid g x = app floor x ==> error[kind] `app` is discrete
let hybrid app f x = f x let hybrid g x = app floor x ==> error[kind] continuous code
let hybrid app f x = run f x let hybrid g x = app floor x ==> error[kind] continuous code
let app f x = f x 1 let add a b = a + b let g x = app add x ==> int -> int
let app f x = f x 1 let hybrid g x = app (<) x ==> int -C-> bool
",
    );
}

#[test]
fn assertions() {
    table(
        r"
let f x = assert (x > 0.0); x ==> float -> float
let node f x = y where rec y = x + 1 and assert y > (0 fby y) ==> int -D-> int
let hybrid f v = assert (let der p = v init 0.0 in assert (p < 9.0); p >= 0.0); v ==> float -C-> float
let positive x = x > 0.0 let hybrid f x = assert positive x; x ==> float -C-> float
let hybrid f x = assert ((0.0 fby x) > 0.0); x ==> error[kind] `fby`
let hybrid f x = assert true; x > 0.0 ==> error[kind] compares floats
let f x = assert (x + 1); x ==> error[type] an assertion
let node f x = assert (print_int x; true); x ==> error[kind] `print_int` has a side effect
let coin () = Random.bool () let node g () = coin () let node f x = assert (g ()); x ==> error[kind] `g` has a side effect
let k = Random.float 1.0 let node f x = assert (x > k); x ==> float -D-> float
let node holds p x = assert (p x) let node g p x = holds p x let node f () = g Random.bool () ==> error[kind] side effect
",
    );
}
