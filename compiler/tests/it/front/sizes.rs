//! Arrays and loops.

use super::table;

#[test]
fn sizes_print_as_they_were_computed() {
    table(
        r"
let f n v = a where forall i in 0 .. (n - 1), x out a do x = v done ==> (n_0:int) -S-> 'a -> 'a[n_0]
let f n v = a where forall i in 1 .. n, x out a do x = v done ==> (n_0:int) -S-> 'a -> 'a[n_0]
let f v = a where forall i in 0 .. 3, x out a do x = v done ==> 'a -> 'a[3 + 1]
let static n = 2 let f (a : int[n]) = [| a | a |] ==> int[n] -> int[n + n]
let f n m (a : int[n - m]) = a let g m n a = f m n a ==> (m_0:int) -S-> (n_1:int) -S-> int[m_0 - n_1] -> int[m_0 - n_1]
let f n m (a : int[n - m]) = a let g m n a = f n m a ==> (m_0:int) -S-> (n_1:int) -S-> int[n_1 - m_0] -> int[n_1 - m_0]
let f a b n (x : int[n]) = x let k = (f 0 0, 1) let g y = k let h x = fst (g 0) 2 x ==> int[2] -> int[2]
type r = { f : (m : int) -S-> (n : int) -S-> int[n] } let g x = x.f let h x = g x 1 2 ==> r -> int[2]
let f n m (a : int[n + m]) = a.(0) let g = f 1 let h a = g 2 a ==> int[1 + 2] -> int
",
    );
}

#[test]
fn sizes_are_equal_by_value() {
    table(
        r"
let f (a : int[2 + 1]) = (a : int[3]).(0) ==> int[2 + 1] -> int
let n = 2 * 3 let f (a : int[n]) = (a : int[6]).(0) ==> int[n] -> int
let n = truncate (1.0 /. 0.25) let f (a : int[n]) = (a : int[4]).(0) ==> int[n] -> int
let static g n = match n with 0 -> 1 | k -> k * k let f (a : int[g 3]) = (a : int[9]).(0) ==> int[(g 3)] -> int
let f n (a : int[2 * n]) = (a : int[n + n]).(0) let g a = f 1 a ==> int[(2 * 1)] -> int
let f n m (a : int[n * (m + 1)]) = (a : int[m * n + n]).(0) let k = 1 ==> int
let f n (a : int[n / 2]) = (a : int[n / 2]).(0) let k = 1 ==> int
let f n m (a : int[n]) = (a : int[m]) ==> error[type] size of an array
let n = 3 let f (a : int[n]) = (a : int[4]) ==> error[type] size of an array
let f (a : int[1]) = c where rec c = ([| b | b |] : int[3]) and b = a ==> error[type] size of an array
let f a = a.(0) ==> error[type] not known
let f x = y where rec y = a.(0) and forall i in 0 .. 1, e out a do e = x done ==> 'a -> 'a
let f (n, (a : int[n])) = a ==> error[scope] unknown name `n`
let f n = (0 : int[n]) ==> error[kind] `n` is an input
let f (n, m) v = a where forall i in 1 .. n, x out a do x = v done ==> error[type] cannot name
let f (n, m) v = a.(0) where forall i in 1 .. n, x out a do x = v done ==> int * 'a -S-> 'b -> 'b
let f ((a : int[4]), i) = a{0 .. i} ==> error[kind] `i` is an input
",
    );
}

#[test]
fn loops() {
    table(
        r"
let f (a : int[3]) = b where forall x in a, y out b do y = x done ==> int[3] -> int[3]
let f a = b where forall x in a, y out b do y = x done ==> error[type] not known
let f () = b where forall y out b do y = 1 done ==> error[type] how often
let f () = b where forall i in 0 .. 1, j in 0 .. 2, y out b do y = i + j done ==> error[type] further range
let f () = b where forall i in 0 .. 1, y out b do t = i and y = t done ==> error[scope] `local t`
let f () = b where forall i in 0 .. 1, y out b do done ==> error[type] no equation defines it
let f () = b where forall i in 0 .. 1, i out b do done ==> error[scope] bound twice
let f () = b where forall i in 0 .. 1, x out b, y out b do x = 1 and y = 2 done ==> error[scope] defined twice
let f () = m where forall i in 1 .. 2, r out m do forall j in 1 .. 3, x out r do x = i done done ==> unit -> int[3][2]
let hybrid f (a : float[2]) = (s, p) where forall x in a do s = last s +. x and p = last p *. x
  initialize last s = 0.0 and last p = 1.0 done ==> float[2] -C-> float * float
let f () = s where forall i in 1 .. 2 do forall j in 1 .. 3 do s = last s + j initialize last s = last s done
  initialize last s = 0 done ==> unit -> int
let hybrid f () = s where forall i in 1 .. 2 do der s = 1.0 initialize last s = 0.0 done ==> error[type] accumulator
",
    );
}
