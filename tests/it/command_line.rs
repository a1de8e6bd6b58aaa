//! The flags, messages and exit codes of `zeluc`.

use crate::support::{Folder, Outcome, ZELUC, column, repository_file};

const COUNTER: &str = "let node count () = n where rec n = 0 fby (n + 1)\nlet node small () = count () < 3\n";
const DECAY: &str = "let rate = 1.0\nlet hybrid main () = x where rec der x = -. rate *. x init 1.0\n";
const FAULTY: &str = "let one = 1\nlet two = one +. 1.0\n";

fn last(csv: &str, name: &str) -> f64 {
    *column(csv, name).last().unwrap()
}

#[test]
fn help_and_version_answer_to_one_dash_and_to_two() {
    let folder = Folder::new();
    let help = folder.zeluc(&["-help"]).succeeds();
    assert_eq!(help, folder.zeluc(&["--help"]).succeeds());
    assert!(help.contains(" -nocausality ") && help.contains(" --fmu "), "{help}");
    for flag in ["-version", "--version"] {
        assert_eq!(folder.zeluc(&[flag]).succeeds(), format!("zeluc {}\n", env!("CARGO_PKG_VERSION")));
    }
    assert!(folder.zeluc(&["-where"]).succeeds().contains("built into"));
    assert_eq!(folder.zeluc(&["-stdlib", "lib", "-where"]).succeeds(), "lib\n");
}

#[test]
fn wrong_usage_exits_2_and_names_the_flag() {
    let folder = Folder::with_model(DECAY);
    folder.zeluc(&[]).fails(2, &["FILE"]);
    for (flags, part) in [
        (&["--fmus"][..], "--fmu"),
        (&["-nocausalty"], "-nocausality"),
        (&["--fmu", "--fmi-version", "1"], "--fmi-version"),
        (&["--fmu", "-sampling", "0"], "'-sampling"),
        (&["--fmu", "-sampling", "nan"], "positive"),
        (&["--fmu", "--stop-time", "1"], "--stop-time"),
        (&["--fmu", "--platform", "amiga"], "x86_64-windows"),
        (&["-s", "main", "-gtk2"], "--plot"),
        (&["-s", "main", "--stop-time", "-1"], "stop"),
        (&["-s", "main", "--plot", "x.gif"], ".svg"),
        (&["-o", "out.fmu"], "--fmu"),
        (&["--fmu", "-o", "model.zls"], "overwrite"),
        (&["notes.txt"], "notes.txt"),
    ] {
        folder.zeluc(&[flags, &["model.zls"]].concat()).fails(2, &[part]);
    }
    assert_eq!(folder.names(), ["model.zls"]);
}

#[test]
fn a_check_prints_only_the_signatures_that_are_asked_for() {
    let folder = Folder::with_model(COUNTER);
    assert_eq!(folder.zeluc(&["-inline", "3", "model.zls"]).succeeds(), "");
    let types = folder.zeluc(&["-i", "-typeonly", "model.zls"]).succeeds();
    assert_eq!(types, "val count : unit -D-> int\nval small : unit -D-> bool\n");
    assert_eq!(folder.zeluc(&["-i", "-ic", "-ii", "model.zls"]).succeeds().matches("val count").count(), 3);
    assert!(folder.zeluc(&["-v", "model.zls"]).stderr.contains("model.zls"));
    folder.zeluc(&["-nopervasives", "model.zls"]).fails(1, &["error[scope]"]);
    assert_eq!(folder.names(), ["model.zls"]);
}

#[test]
fn an_analysis_can_be_skipped() {
    let folder = Folder::with_model("let node main () = x where rec x = x + 1");
    folder.zeluc(&["model.zls"]).fails(1, &["error[causality]"]);
    folder.zeluc(&["-typeonly", "model.zls"]).succeeds();
    folder.zeluc(&["-nocausality", "model.zls"]).succeeds();
    folder.zeluc(&["-nocausality", "--fmu", "model.zls"]).fails(1, &["error[causality]"]);

    folder.write("model.zls", "let node main () = x where rec x = 1 -> pre (pre x) + 1");
    folder.zeluc(&["model.zls"]).fails(1, &["error[initialization]"]);
    let csv = folder.zeluc(&["-noinit", "-s", "main", "--stop-time", "2", "model.zls"]).succeeds();
    assert_eq!(column(&csv, "x"), [1.0, 1.0, 2.0]);
}

#[test]
fn a_plain_check_finds_static_faults() {
    let folder = Folder::with_model("let hybrid main () = period (0.0)");
    folder.zeluc(&["model.zls"]).fails(1, &["error[", "model.zls:1:"]);
}

#[test]
fn bad_input_gets_one_sentence() {
    let folder = Folder::with_model(COUNTER);
    let no_compiler = Outcome::of(folder.command(ZELUC).env("CC", "no-such-cc").args(["--fmu", "model.zls"]));
    let no_path = Outcome::of(folder.command(ZELUC).env_remove("CC").env("PATH", "").args(["--fmu", "model.zls"]));
    for outcome in [
        folder.zeluc(&["absent.zls"]).fails(1, &["absent.zls"]),
        folder.zeluc(&["--fmu", "model.zls", "absent.c"]).fails(1, &["absent.c"]),
        folder.zeluc(&["--fmu", "-s", "cont", "model.zls"]).fails(1, &["cont", "count", "small"]),
        folder.zeluc(&["--fmu", "-o", "absent/out.fmu", "model.zls"]).fails(1, &["absent/out.fmu"]),
        folder.zeluc(&["--fmu", "--cc", "no-such-cc -O1", "model.zls"]).fails(1, &["C compiler", "no-such-cc"]),
        folder.zeluc(&["--fmu", "--platform", "aarch64-darwin", "model.zls"]).fails(1, &["aarch64-darwin"]),
        no_compiler.fails(1, &["C compiler", "no-such-cc"]),
        no_path.fails(1, &["C compiler"]),
    ] {
        assert_eq!(outcome.stderr.lines().count(), 1, "{}", outcome.stderr);
    }
    assert_eq!(folder.names(), ["model.zls"]);
}

#[test]
fn diagnostics_can_be_json() {
    let folder = Folder::with_model(FAULTY);
    let human = folder.zeluc(&["model.zls"]).fails(1, &["error[type]", "model.zls:2:11", "one +. 1.0"]);
    assert!(human.stdout.is_empty() && !human.stderr.contains('\x1b'));
    let parse = |file, status| -> serde_json::Value {
        serde_json::from_str(&folder.zeluc(&["--message-format", "json", file]).fails(status, &[]).stderr).unwrap()
    };
    let error = parse("model.zls", 1);
    assert_eq!((&error["class"], &error["line"], &error["column"]), (&"type".into(), &2.into(), &11.into()));
    assert_eq!(error["rendered"].as_str().unwrap().trim(), human.stderr.trim());
    assert!(parse("\"absent\".zls", 1)["message"].as_str().unwrap().contains("\"absent\".zls"));
}

#[test]
fn an_export_is_named_after_its_file_and_needs_only_a_c_compiler() {
    let folder = Folder::new();
    std::fs::hard_link(ZELUC, folder.path("zeluc"))
        .or_else(|_| std::fs::copy(ZELUC, folder.path("zeluc")).map(drop))
        .unwrap();
    folder.write("models/decay.zls", DECAY);
    let mut export = folder.command("sh");
    export.env_clear().env("PATH", "/usr/bin:/bin").args(["-c", "./zeluc --fmu models/decay.zls"]);
    assert_eq!(Outcome::of(&mut export).succeeds(), "");
    assert_eq!(folder.names(), ["decay.fmu", "models", "zeluc"]);
    assert!(folder.fmi_host(&["info", "decay.fmu"]).succeeds().contains("2.0"));
}

#[test]
fn a_hybrid_node_is_simulated_by_each_solver() {
    let folder = Folder::with_model(DECAY);
    for solver in ["auto", "ode23", "ode45", "stiff"] {
        let flags = ["-s", "main", "--solver", solver, "--stop-time", "2", "--start-value", "rate=0.5", "model.zls"];
        let csv = folder.zeluc(&flags).succeeds();
        assert_eq!((csv.lines().next().unwrap().replace('"', ""), last(&csv, "time")), ("time,x".into(), 2.0));
        assert!((last(&csv, "x") - (-1.0f64).exp()).abs() < 1e-4, "{solver}: {csv}");
    }
    assert_eq!(folder.temporary_names(), [""; 0]);
}

#[test]
fn a_simulation_shows_both_sides_of_an_event_and_can_go_to_files() {
    let (folder, ball) = (Folder::new(), repository_file("examples/ball.zls"));
    assert_eq!(folder.zeluc(&["--stop-time", "1", "--plot", "ball.svg", "-o", "ball.csv", &ball]).succeeds(), "");
    let csv = folder.read("ball.csv");
    assert!((last(&csv, "h") - 0.2250598).abs() < 1e-5);
    let (speeds, impact) = (column(&csv, "v"), (2.0f64 * 9.81).sqrt());
    assert!(speeds.windows(2).any(|v| (v[0] + impact).abs() < 1e-5 && (v[1] - 0.7 * impact).abs() < 1e-5));
    assert!(folder.read("ball.svg").contains("<svg"));
}

#[test]
fn a_node_gives_one_row_for_each_reaction() {
    let folder = Folder::with_model(COUNTER);
    let csv = folder.zeluc(&["-s", "count", "-sampling", "0.25", "--stop-time", "1", "model.zls"]).succeeds();
    assert_eq!(column(&csv, "time"), [0.0, 0.25, 0.5, 0.75, 1.0]);
    assert_eq!(column(&csv, "n"), [0.0, 1.0, 2.0, 3.0, 4.0]);

    folder.write("model.zls", "let node main (u) = total where rec total = u + (0 fby total)");
    folder.write("u.csv", "time,u\n0,1\n1,20\n2,300\n");
    let csv = folder.zeluc(&["-s", "main", "--input-file", "u.csv", "--stop-time", "2", "model.zls"]).succeeds();
    assert_eq!(column(&csv, "total"), [1.0, 21.0, 321.0]);
}

#[test]
fn a_simulation_has_64_bit_integers_and_a_column_for_each_element() {
    let source = "let node main () = a where rec forall i in 0 .. 1, x out a do x = (i + 1) lsl 40 done";
    let csv = Folder::with_model(source).zeluc(&["-s", "main", "--stop-time", "1", "model.zls"]).succeeds();
    assert_eq!((last(&csv, "a[1]"), last(&csv, "a[2]")), (2f64.powi(40), 2f64.powi(41)));
}

#[test]
fn prints_go_to_standard_output() {
    let source = "let node main () = print_endline (string_of_int n ^ \" 100% #r1#\") where rec n = 0 fby (n + 1)";
    let printed = Folder::with_model(source).zeluc(&["-s", "main", "--stop-time", "1", "model.zls"]).succeeds();
    assert_eq!(printed, "0 100% #r1#\n1 100% #r1#\n");
}

#[test]
fn scope_curves_are_printed() {
    let source = r#"open Scope
        let node main () = window ("w", 10.0, t, scope (-1.0, 1.0, ("twice t", linear, 2.0 *. t)))
          where rec t = 0.0 fby (t +. 1.0)"#;
    let csv = Folder::with_model(source).zeluc(&["-s", "main", "--stop-time", "2", "model.zls"]).succeeds();
    assert_eq!(column(&csv, "twice_t"), [0.0, 2.0, 4.0]);
}

#[test]
fn a_failed_simulation_keeps_its_rows() {
    let folder = Folder::with_model("let node main () = q where rec n = 2 fby (n - 1)\nand q = 6 / n");
    let outcome = folder.zeluc(&["-s", "main", "model.zls"]).fails(1, &["model.zls:2:"]);
    assert_eq!(column(&outcome.stdout, "q"), [3.0, 6.0]);
}

#[test]
fn check_stops_at_the_first_false_step() {
    let folder = Folder::with_model(COUNTER);
    for steps in ["0", "1", "3"] {
        assert_eq!(folder.zeluc(&["-s", "small", "-check", steps, "model.zls"]).succeeds(), "");
    }
    folder.zeluc(&["-s", "small", "-check", "4", "model.zls"]).fails(1, &["step 3"]);
    folder.zeluc(&["-s", "small", "-check", "1000000000", "-sampling", "0.1", "model.zls"]).fails(1, &["step 3"]);
    folder.zeluc(&["-s", "count", "-check", "4", "model.zls"]).fails(1, &["bool"]);

    folder.write("model.zls", "let node main () = false -> true");
    folder.zeluc(&["-s", "main", "-check", "1", "model.zls"]).fails(1, &["step 0"]);
}

#[test]
fn dzero_lets_a_jump_fire_a_guard() {
    let folder = Folder::with_model(
        "let hybrid main () = fired where
           rec der t = 1.0 init 0.0
           and g = present up (t -. 1.0) -> 1.0 init -1.0
           and fired = present up (g) -> 1 init 0",
    );
    let fired =
        |flags: &[&str]| last(&folder.zeluc(&[flags, &["--stop-time", "2", "model.zls"]].concat()).succeeds(), "fired");
    assert_eq!((fired(&[]), fired(&["-dzero"])), (0.0, 1.0));
}

#[test]
fn every_stage_can_be_printed() {
    let folder = Folder::with_model(COUNTER);
    for (stage, part) in
        [("syntax", "fby"), ("typed", "int"), ("flat", "register"), ("scheduled", "step"), ("model-c", "zl_model")]
    {
        assert!(folder.zeluc(&["--emit", stage, "-s", "count", "model.zls"]).succeeds().contains(part), "{stage}");
    }
    assert_eq!(folder.names(), ["model.zls"]);
}

#[test]
fn embedded_c_builds_alone_and_steps() {
    let folder = Folder::with_model("let node total (x) = sum where rec sum = x + (0 fby sum)");
    folder.zeluc(&["--emit", "c", "-s", "total", "-o", "adder.c", "model.zls"]).succeeds();
    assert_eq!(folder.names(), ["adder.c", "adder.h", "model.zls"]);
    folder.write(
        "main.c",
        "#include \"adder.h\"
         int main(void) {
             adder_state state;
             adder_inputs in;
             adder_outputs out;
             if (adder_reset(&state)) return 1;
             for (in.x = 1; in.x <= 4; in.x++) if (adder_step(&state, &in, &out)) return 1;
             return (int)out.sum;
         }",
    );
    folder.write("printed.c", folder.zeluc(&["--emit", "c", "model.zls"]).succeeds());
    let flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-o", "adder", "main.c", "adder.c", "printed.c", "-lm"];
    Outcome::of(folder.command("cc").args(flags)).succeeds();
    assert_eq!(Outcome::of(&mut folder.command(folder.path("adder"))).status, Some(10));
}

#[test]
fn modules_are_found_beside_the_file_and_on_the_path_and_listed_for_make() {
    let folder = Folder::new();
    folder.write("src/model.zls", "let node main () = Near.a + Far.b");
    folder.write("src/near.zls", "let a = 1");
    folder.write("my $lib/far.zls", "let b = 2");
    folder.zeluc(&["src/model.zls"]).fails(1, &["error[scope]", "Far"]);
    folder.zeluc(&["-stdlib", "my $lib", "src/model.zls"]).succeeds();

    folder.zeluc(&["--fmu", "-I", "my $lib", "--dep-file", "model.d", "src/model.zls"]).succeeds();
    assert_eq!(folder.read("model.d"), "model.fmu: src/model.zls src/near.zls my\\ $$lib/far.zls\n");
    folder.write("Makefile", "model.fmu:\n\tfalse\ninclude model.d\n");
    let question = |flags: &[&str]| Outcome::of(folder.command("make").arg("--question").args(flags)).status;
    assert_eq!((question(&[]), question(&["--what-if", "my $lib/far.zls"])), (Some(0), Some(1)));
}

#[test]
fn external_values_are_linked_from_c_files() {
    let folder = Folder::with_model("let node main () = Table.lookup 3.0 +. float (Table.size 1)");
    folder.write("table.zli", "val lookup : float -> float\nval size : int -> int\nval unused : int -> int");
    folder.write("-lookup.c", "#include <math.h>\ndouble Table_lookup(double x) { return x * M_PI / M_PI * 2; }");
    folder.write("size.c", "#include <stdint.h>\nint64_t Table_size(int64_t n) { return n + 9; }");
    folder.write("narrow.c", "int Table_size(int n) { return n; }");
    folder.write("broken.c", "int Table_size(");

    folder.zeluc(&["--fmu", "model.zls"]).fails(1, &["Table.lookup", "Table.size", "double Table_lookup(double"]);
    let missing = folder.zeluc(&["--fmu", "model.zls", "size.c"]).fails(1, &["Table.lookup"]);
    assert!(!missing.stderr.contains("Table.size") && !missing.stderr.contains("unused"), "{}", missing.stderr);
    folder.zeluc(&["--fmu", "model.zls", "broken.c"]).fails(1, &["broken.c:1"]);
    assert!(!folder.path("model.fmu").exists());

    folder.zeluc(&["--fmu", "model.zls", "narrow.c", "--", "-lookup.c"]).fails(0, &["warning", "Table.size"]);
    let outcome = folder.zeluc(&["-s", "main", "model.zls", "size.c", "--", "-lookup.c"]);
    assert_eq!(outcome.stderr, "");
    assert!((last(&outcome.succeeds(), "out") - 16.0).abs() < 1e-12);
}

#[test]
fn source_files_read_the_same_however_they_were_saved() {
    let clean = format!("(* déjà vu *)\n{DECAY}");
    let utf16 = |to_bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{clean}").encode_utf16().flat_map(to_bytes).collect();
    let export = |bytes: Vec<u8>| {
        let folder = Folder::new();
        folder.write("model.zls", bytes);
        folder.zeluc(&["--fmu", "model.zls"]).succeeds();
        std::fs::read(folder.path("model.fmu")).unwrap()
    };
    let expected = export(clean.clone().into());
    let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n")).into();
    let latin1 = clean.chars().map(|character| character as u8).collect();
    for (index, saved) in [windows, latin1, utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)].into_iter().enumerate() {
        assert!(export(saved) == expected, "form {index}");
    }
}
