//! Modules and interfaces.

use super::messages;
use std::io;
use zelus_compiler::{CheckOptions, Loader, NoModules, check};

struct Folder<'a>(&'a [(&'a str, &'a str)]);

impl Loader for Folder<'_> {
    fn find(&mut self, file_names: &[String]) -> io::Result<Option<(String, Vec<u8>)>> {
        let found = file_names.iter().find_map(|wanted| self.0.iter().find(|(name, _)| name == wanted));
        Ok(found.map(|(name, text)| (name.to_string(), text.as_bytes().to_vec())))
    }
}

/// The signatures of the first file, or the messages.
fn outcome(files: &[(&str, &str)]) -> String {
    match check(files[0].0, files[0].1.as_bytes(), &mut Folder(files), &CheckOptions::default()) {
        Ok(checked) => checked.type_signatures(),
        Err(refusal) => messages(&refusal),
    }
}

const GEO: (&str, &str) =
    ("geo.zls", "type colour = Red | Blue  type t = { x : float }  let n = 2  let origin = { x = 0.0 }");

#[test]
fn paths_reach_values_constructors_types_and_fields() {
    let main = "let f ((r : Geo.t), (a : int[Geo.n])) = (r.Geo.x, { Geo.x = 1.0 }, Geo.Red, (a : int[2]).(0))";
    assert_eq!(outcome(&[("main.zls", main), GEO]), "val f : Geo.t * int[Geo.n] -> float * Geo.t * Geo.colour * int\n");
}

#[test]
fn open_holds_from_its_place_and_its_names_can_be_hidden() {
    assert_eq!(
        outcome(&[("main.zls", "open Geo  let n = origin.x  let k = n"), GEO]),
        "val n : float\nval k : float\n"
    );
    assert!(outcome(&[("main.zls", "let k = origin  open Geo"), GEO]).contains("did you mean `Geo.origin`?"));
}

#[test]
fn a_module_that_two_others_use_is_loaded_once() {
    let files = [("main.zls", "let k = A.x = B.x"), ("a.zls", "let x = Geo.Red"), ("b.zls", "let x = Geo.Blue"), GEO];
    assert_eq!(outcome(&files), "val k : bool\n");
}

#[test]
fn what_a_module_opens_stays_its_own() {
    let files = [("main.zls", "open A  let k = origin"), ("a.zls", "open Geo"), GEO];
    assert!(outcome(&files).starts_with("error[scope]: unknown name `origin`"));
}

#[test]
fn interfaces_declare_types_and_values() {
    let zli = "type t  unsafe val step : float * t -AD-> unit  val pad : (n : int) -S-> int[n] -A-> int[n + 1]";
    let mli = "exception Bad of string\nval a : int\nexternal b : int -> int = \"b\" \"noalloc\"\nexception E;;";
    let main = "let f p = Dev.step p  let g a = Dev.pad 2 a  let k = Ml.b Ml.a";
    let expected = "val f : float * Dev.t -AD-> unit\nval g : int[2] -> int[2 + 1]\nval k : int\n";
    assert_eq!(outcome(&[("main.zls", main), ("dev.zli", zli), ("ml.mli", mli)]), expected);
    assert_eq!(outcome(&[("ml.mli", mli)]), "val a : int\nval b : int -> int\n");
}

#[test]
fn a_users_module_wins_over_a_built_in_one_and_can_use_it() {
    let files = [("main.zls", "let k = Random.die ()"), ("random.zls", "let die () = Random.int 6")];
    assert_eq!(outcome(&files), "val k : int\n");
}

#[test]
fn a_cycle_is_named() {
    let files = [("main.zls", "let k = A.x"), ("a.zls", "let x = B.x"), ("b.zls", "let x = Main.k")];
    let said = outcome(&files);
    assert!(said.starts_with("error[scope]: modules use each other in a cycle: Main -> A -> B -> Main"), "{said}");
    assert_eq!(said.matches("error[").count(), 1);
}

#[test]
fn a_missing_or_faulty_module_is_reported_once() {
    let said = outcome(&[("main.zls", "open Randon  let k = Randon.int 2 + die")]);
    assert!(said.contains("did you mean `Random`?") && said.matches("error[").count() == 1, "{said}");
    let said = outcome(&[("main.zls", "let k = A.x +. 1.0"), ("a.zls", "let x = (")]);
    assert!(said.contains("a.zls:1:10") && said.matches("error[").count() == 1, "{said}");
}

#[test]
fn without_pervasives_standard_names_are_written_in_full() {
    let mut options = CheckOptions::default();
    options.no_pervasives = true;
    assert!(check("m.zls", b"let k = 1 + 2", &mut NoModules, &options).is_err());
    let checked = check("m.zls", b"let k = (Stdlib.(+) 1 2 : int)", &mut NoModules, &options).unwrap();
    assert_eq!(checked.type_signatures(), "val k : int\n");
}
