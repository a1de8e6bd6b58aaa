//! Input past a limit of `docs/limits.md` is refused quickly, and large input below it compiles. Each run is under a
//! cap on memory and on processor time.

use crate::support::{Folder, Outcome, ZELUC, column, repository_file};

const ONE_GIGABYTE: u32 = 1 << 20;

fn capped(folder: &Folder, flags: &str) -> Outcome {
    let script = format!(r#"ulimit -d {ONE_GIGABYTE} && ulimit -t 60 && exec "$0" {flags} model.zls"#);
    Outcome::of(folder.command("sh").args(["-c", &script, ZELUC]))
}

#[track_caller]
fn assert_refused(source: &str) {
    let folder = Folder::with_model(source);
    let outcome = capped(&folder, "--fmu").fails(1, &["error[limit]", "model.zls:"]);
    assert!(outcome.stderr.len() < 4000, "{}", outcome.stderr);
    assert_eq!(folder.names(), ["model.zls"]);
}

#[track_caller]
fn first_output(source: &str) -> f64 {
    column(&capped(&Folder::with_model(source), "-s main --stop-time 1").succeeds(), "out")[0]
}

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (1..=count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn deep_nesting_is_refused() {
    assert_refused(&format!("let node main () = {}1{}", "(".repeat(100_000), ")".repeat(100_000)));
    assert_refused(&format!("let node main () = {}1", "- ".repeat(100_000)));
}

#[test]
fn an_exponential_number_of_instances_is_refused() {
    let levels = joined(40, "\n", |level| format!("let node f{level} (x) = f{0} (f{0} (x))", level - 1));
    assert_refused(&format!("let node f0 (x) = 0 fby x\n{levels}\nlet node main () = f40 (1)"));
}

#[test]
fn a_huge_array_is_refused() {
    assert_refused("let node main () = a where rec forall i in 1 .. 1000000000000, x out a do x = i done");
    assert_refused("let node main (a : float[1000000000000]) = a.(0)");
}

#[test]
fn endless_static_evaluation_is_refused() {
    let levels = joined(60, "\n", |level| format!("let static f{level} n = f{0} n + f{0} (n + 1)", level - 1));
    assert_refused(&format!(
        "let static f0 n = n\n{levels}\nlet static n = f60 1
         let node main () = a where rec forall i in 1 .. n, x out a do x = i done"
    ));
}

#[test]
fn a_huge_file_is_refused_without_being_read() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("model.zls")).unwrap().set_len(8 << 30).unwrap();
    capped(&folder, "").fails(1, &["model.zls", "limit"]);
}

#[test]
fn a_long_sum_is_not_nesting() {
    let sum = joined(5000, " + ", |term| format!("{term} * n"));
    assert_eq!(first_output(&format!("let node main () = {sum} where rec n = 1 fby (n + 1)")), 5000.0 * 5001.0 / 2.0);
}

#[test]
fn a_long_table_is_not_nesting() {
    let table = joined(10_000, "\n", |key| format!("| {key} -> {key}.5"));
    let source = format!("let table (n) = match n with {table} | _ -> 0.0 end\nlet node main () = table (7777 fby 0)");
    assert_eq!(first_output(&source), 7777.5);

    let list = joined(10_000, "; ", |key| format!("{key}.5"));
    assert_eq!(first_output(&format!("let table = [{list}]\nlet node main () = List.nth table (7777 fby 0)")), 7778.5);
}

#[test]
fn the_c_of_a_loop_does_not_grow_with_its_bounds() {
    let rod = std::fs::read_to_string(repository_file("bench/rod.zls")).unwrap();
    let size = |cells: &str| {
        let folder = Folder::with_model(&rod.replace("n = 1000", &format!("n = {cells}")));
        capped(&folder, "--emit model-c").succeeds().replace(|character: char| character.is_ascii_digit(), "").len()
    };
    assert_eq!(size("1000"), size("100000"));
}
