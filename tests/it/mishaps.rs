//! Whatever goes wrong around `zeluc`, it leaves no partial output and no temporary file.

use std::fs;
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::{Folder, Outcome, ZELUC};

const RAMP: &str = "let hybrid main () = x where rec der x = 1.0 init 0.0\n";
const ENDLESS: [&str; 7] = ["-s", "main", "--stop-time", "1e9", "--output-interval", "0.001", "model.zls"];

fn folder_with_old_fmu(source: &str) -> Folder {
    let folder = Folder::with_model(source);
    folder.write("model.fmu", "old");
    folder
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.names(), ["model.fmu", "model.zls"]);
    assert_eq!(folder.read("model.fmu"), "old");
    assert_eq!(folder.temporary_names(), [""; 0]);
}

fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(60), "gave up waiting");
        sleep(Duration::from_millis(10));
    }
}

/// Sends the signal, and gives the exit status.
fn interrupt(child: &mut Child, signal: &str) -> Option<i32> {
    assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap().success());
    wait_until(|| child.try_wait().unwrap().is_some());
    child.wait().unwrap().code()
}

#[test]
fn a_failed_export_leaves_the_old_fmu() {
    let folder = folder_with_old_fmu("let node main () = 1 +. 2");
    folder.zeluc(&["--fmu", "--dep-file", "model.d", "model.zls"]).fails(1, &["error[type]"]);
    folder.write("model.zls", RAMP);
    folder.zeluc(&["--fmu", "--cc", "false", "model.zls"]).fails(1, &["C compiler"]);
    folder.zeluc(&["--fmu", "--dep-file", "absent/model.d", "model.zls"]).fails(1, &["absent/model.d"]);
    assert_untouched(&folder);
}

#[test]
fn a_full_disk_is_reported() {
    let folder = folder_with_old_fmu(RAMP);
    // A cap on the size of files stands for the disk.
    let capped =
        |script: &str| Outcome::of(folder.command("sh").args(["-c", &format!("ulimit -f 1; {script}"), ZELUC]));
    capped(r#"exec "$0" --fmu model.zls"#).fails(1, &["cannot write"]);
    capped(r#"exec "$0" --emit model-c -o model.fmu model.zls"#).fails(1, &["cannot write model.fmu"]);
    for flags in [&["-i"][..], &["-s", "main"]] {
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        Outcome::of(folder.command(ZELUC).args(flags).arg("model.zls").stdout(full)).fails(1, &["No space"]);
    }
    assert_untouched(&folder);
}

#[test]
fn a_folder_that_cannot_be_written_is_reported() {
    let folder = folder_with_old_fmu(RAMP);
    // Permissions do not stop root, but nobody can create a file under a file.
    folder.zeluc(&["--fmu", "-o", "model.fmu/out.fmu", "model.zls"]).fails(1, &["cannot write model.fmu/out.fmu"]);
    folder.zeluc(&["--fmu", "-o", ".", "model.zls"]).fails(1, &["cannot write ."]);
    Outcome::of(folder.command(ZELUC).env("TMPDIR", "absent").args(["--fmu", "model.zls"])).fails(1, &["absent"]);
    assert_untouched(&folder);
}

#[test]
fn a_closed_pipe_ends_a_simulation_quietly() {
    let folder = folder_with_old_fmu(RAMP);
    let mut child = folder.command(ZELUC).args(ENDLESS).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), String::from_utf8_lossy(&output.stderr).as_ref()), (Some(0), ""));
    assert_untouched(&folder);
}

#[test]
fn a_signal_during_the_c_compilation_cleans_up() {
    for signal in ["INT", "TERM"] {
        let folder = folder_with_old_fmu(RAMP);
        let slow_compiler = "sh -c 'touch started; exec sleep 60'";
        let mut export = folder.command(ZELUC);
        let mut child =
            export.args(["--fmu", "--cc", slow_compiler, "model.zls"]).stderr(Stdio::null()).spawn().unwrap();
        wait_until(|| fs::remove_file(folder.path("started")).is_ok());
        assert_eq!(interrupt(&mut child, signal), Some(130));
        assert_untouched(&folder);
    }
}

#[test]
fn ctrl_c_during_a_simulation_keeps_whole_rows() {
    let (folder, results) = (folder_with_old_fmu(RAMP), Folder::new());
    let file = fs::File::create(results.path("rows.csv")).unwrap();
    let mut child = folder.command(ZELUC).args(ENDLESS).stdout(file).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| results.read("rows.csv").lines().count() > 2);
    assert_eq!(interrupt(&mut child, "INT"), Some(130));
    assert!(results.read("rows.csv").ends_with('\n'));
    assert_untouched(&folder);
}

#[test]
fn parallel_exports_in_one_folder_do_not_collide() {
    let folder = Folder::with_model(RAMP);
    let outputs = ["a.fmu", "a.fmu", "a.fmu", "b.fmu"];
    let children = outputs.map(|name| folder.command(ZELUC).args(["--fmu", "-o", name, "model.zls"]).spawn().unwrap());
    assert_eq!(children.map(|mut child| child.wait().unwrap().code()), [Some(0); 4]);
    assert!(fs::read(folder.path("a.fmu")).unwrap() == fs::read(folder.path("b.fmu")).unwrap());
    assert_eq!(folder.names(), ["a.fmu", "b.fmu", "model.zls"]);
    assert_eq!(folder.temporary_names(), [""; 0]);
}

#[test]
fn an_output_goes_through_a_link_and_has_ordinary_permissions() {
    let folder = folder_with_old_fmu(RAMP);
    symlink("model.fmu", folder.path("link.fmu")).unwrap();
    folder.zeluc(&["--fmu", "-o", "link.fmu", "model.zls"]).succeeds();
    assert!(folder.path("link.fmu").is_symlink());
    assert!(fs::read(folder.path("model.fmu")).unwrap().starts_with(b"PK"));
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode();
    assert_eq!(mode("model.fmu"), mode("model.zls"));
}

#[test]
fn paths_with_shell_and_linker_punctuation_stay_paths() {
    let folder = Folder::new();
    let odd = "a b,c=d $(e) 'f\" *";
    folder.write(&format!("{odd}/{odd}.zls"), RAMP);
    let mut export = folder.command(ZELUC);
    Outcome::of(export.env("TMPDIR", folder.path(odd)).args(["--fmu", &format!("{odd}/{odd}.zls")])).succeeds();
    folder.fmi_host(&["validate", &format!("{odd}.fmu")]).succeeds();
}
