//! Data types, polymorphism, and how signatures print.

use super::table;

#[test]
fn data() {
    table(
        r"
type 'a shape = Dot | Box of 'a * float let k = Box (1, 2.0) ==> int shape
type t = Box of int * float let f pair = Box pair ==> error[type] takes 2 arguments, but has 1
type t = Box of (int * float) let f pair = Box pair ==> int * float -> t
type t = Box of int * float let f (Box _) = 1 ==> t -> int
type t = A let k = A 1 ==> error[type] takes no argument
let f x = match x with Some (a, _) -> Some (a + 1) | None -> None ==> (int * 'a) Stdlib.option -> int Stdlib.option
let k = ([], [1; 2], 1.0 :: []) ==> 'a list * int list * float list
let k = [1; 2.0] ==> error[type] elements of a list
type tree = Leaf | Fork of tree * tree let k = Fork (Leaf, Leaf) ==> tree
type pair = int * int let f (p : pair) = fst p let k = f (1, 2) ==> int
type volt = float let f (v : volt) = v +. 1.0 ==> volt -> float
type 'a two = 'a * 'a let f ((a, _) : int two) = a ==> int two -> int
type t = t list ==> error[type] never ends
type a = b and b = a ==> error[type] never ends
type t = { x : 'a } ==> error[scope] unknown type variable `'a`
type t = int option list signal let f (x : (int, int) option) = x ==> error[type] takes 1 argument, but has 2
let f (x : flaot) = x ==> error[scope] did you mean `float`
type a = { x : int } type b = { y : int } let k = { x = 1; y = 2 } ==> error[type] belongs to `b`
type a = { x : int } let k = { x = 1; x = 2 } ==> error[type] given twice
type 'a r = { x : 'a; y : int } let f r = { r with y = 1 } ==> 'a r -> 'a r
let f ((a : 'a), (b : 'a)) = a ==> 'a * 'a -> 'a
let f x = x x ==> error[type] contain itself
let node f x = y where rec y = (x, y) ==> error[type] contain itself
let f x = y where Some y = x ==> error[type] every value
let f (a : int[3][2]) = (a.(1)).(2) ==> int[3][2] -> int
let k = sin 1.0 2.0 ==> error[type] one argument too many
let k = atan2 (1.0, 2.0) ==> error[type] expects `float`
",
    );
}

#[test]
fn names() {
    table(
        r"
let k = 1 let k = 2 ==> error[scope] defined twice
type a = A type b = A ==> error[scope] constructor `A` is defined twice
type a = { x : int } type b = { x : int } ==> error[scope] field `x` is defined twice
type a = A type a = B ==> error[scope] type `a` is defined twice
type t = None let sin = None ==> t
let f x = y where y = z and z = x ==> error[scope] `where rec`
let f a a = a ==> error[scope] bound twice
let node f (a, b) = present a(v) & b(v) -> v else 0 ==> error[scope] bound twice
let node f (a, b) = present a(v) | b(w) -> 1 else 0 ==> error[scope] every side
let node f s = present s(v) & (v > 0) -> v else 0 ==> int signal -D-> int
let node f (s, t) = present s(v) -> v | t(_) -> v else 0 ==> error[scope] unknown name `v`
let k = 1 let node f () = 0 -> last k ==> error[scope] is a global
let node f c = o where automaton A -> do o = 0 done | A -> do o = 1 done ==> error[scope] defined twice
let node f c = o where automaton A -> do o = 0 until c then B(1) | B -> do o = 1 done ==> error[type] takes no argument
let node f c = o where automaton A -> do o = 0 until c then B | B(n) -> do o = n done ==> error[type] needs an argument
let k = pi ==> error[scope] atan
",
    );
}

#[test]
fn standard_modules() {
    table(
        r#"
let f () = (Random.float 1.0, Random.int 2, Random.bool ()) ==> unit -> float * int * bool
let f () = Random.initialise 1; Random.self_init (); flush stdout; Basics.exit 0 ==> unit -AD-> unit
open Basics let f x = x =~= 1.0 ==> float -AD-> bool
let f l = List.fold_left (+) 0 (List.map truncate l) ==> float list -AD-> int
let f l = List.mem 1 l ==> int list -> bool
let f s = Char.code (String.get s 0) ==> string -> int
let k = Array.map float (Array.of_list [1]) ==> float Array.t
let f z = (Complex.mul z Complex.i).Complex.re ==> Complex.t -> float
let hybrid f z = Complex.sqrt (Complex.div z z) ==> Complex.t -C-> Complex.t
let hybrid g u = x where der x = u init 0.0 let node f u = Node.solve g 1.0 (0.1, u) ==> float -D-> float Node.return
open Scope let node f (t, x) = window2 ("w", 10.0, t, scope (0.0, 1.0, ("x", linear, x)),
  scope2 (0.0, 1.0, ("x", square, x), ("y", points true, x))) ==> float * float -D-> unit
let node f x = Dump.scope (0.0, 1.0, ("x", Dump.linear, x)) ==> float -D-> Dump.scope
"#,
    );
}
