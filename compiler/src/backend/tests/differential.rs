//! The interpreter of the flat equations against the compiled C, on random programs.

use super::checked;
use super::generator::{Program, Ty};
use crate::backend::flat::{CellId, Const, Phase, element_count};
use crate::backend::inline::Timing;
use crate::backend::interpret::{Interpreter, Known, World};
use crate::backend::routines::is_stepped;
use crate::backend::sets::Sets;
use crate::model::{ModelOptions, Role};
use std::fmt::Write;
use std::process::Command;

const STEPS: i64 = 24;

fn inputs(step: i64) -> [Const; 3] {
    [Const::Int(step * 7 % 11 - 4), Const::Float((step * 5 % 13 - 6) as f64 / 4.0), Const::Bool(step * step % 5 < 2)]
}

/// A float by its bits. The two sides may disagree on those of a NaN.
fn word(value: &Const) -> i64 {
    match value {
        Const::Float(value) => {
            if value.is_nan() {
                -1
            } else {
                value.to_bits() as i64
            }
        }
        other => other.int(),
    }
}

fn interpreted(text: &str) -> Vec<String> {
    let checked = checked(text);
    let model = crate::backend::flatten(&checked.program, &ModelOptions::default(), Timing::OnCall).unwrap().model;
    let system = &model.system;
    let ports = |role| model.ports.iter().filter(move |port| port.role == role);
    let stepped = || (0..system.cells.len()).map(CellId).filter(|id| is_stepped(system.cells[id.0].kind));
    let zeros =
        |id: CellId| vec![Known::Is(Const::zero(system.cells[id.0].ty)); element_count(&system.cells[id.0].loops)];
    let mut world =
        World { phase: Some(Phase::Step), cells: stepped().map(|id| (id, zeros(id))).collect(), ..World::default() };
    let step = |step| {
        world
            .cells
            .extend(ports(Role::Input).zip(inputs(step)).map(|(port, value)| (port.cell, vec![Known::Is(value)])));
        let mut sets = Sets::default();
        let mut interpreter = Interpreter::new(system, &world, &mut sets);
        let output = |port: &crate::backend::inline::Port| match &interpreter.updated(port.cell)[..] {
            [Known::Is(value)] => format!("{} ", word(value)),
            other => panic!("an output is {other:?}"),
        };
        let row = ports(Role::Output).map(output).collect();
        let updated: Vec<_> = stepped().map(|id| (id, interpreter.updated(id))).collect();
        assert_eq!(interpreter.fault, None);
        world.cells.extend(updated);
        row
    };
    (0..STEPS).map(step).collect()
}

fn compiled(text: &str, outputs: impl Iterator<Item = Ty>) -> Vec<String> {
    let code = checked(text).embedded_c("node", &ModelOptions::default()).unwrap();
    let rows = (0..STEPS).map(inputs).map(|[n, x, b]| format!("{{{}, {:?}, {}}}", n.int(), x.float(), b.int()));
    let mut prints = String::new();
    for (at, ty) in outputs.enumerate() {
        let _ =
            write!(prints, "printf(\"%lld \", {}(out.v{at}));", if ty == Ty::Float { "bits" } else { "(long long)" });
    }
    let main = format!(
        "#include \"node.c\"
         #include <stdio.h>
         long long bits(double x) {{ long long word; memcpy(&word, &x, 8); return x == x ? word : -1; }}
         int main(void) {{
             static const node_inputs inputs[] = {{{}}};
             static node_state state;
             node_outputs out;
             if (node_reset(&state)) return 1;
             for (int step = 0; step < {STEPS}; step++) {{
                 if (node_step(&state, &inputs[step], &out)) return 2;
                 {prints} puts(\"\");
             }}
             return 0;
         }}\n",
        rows.collect::<Vec<_>>().join(", ")
    );
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in [("node.h", &code.header), ("node.c", &code.source), ("main.c", &main)] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    let succeed = |command: &mut Command| {
        let output = command.current_dir(folder.path()).output().unwrap();
        assert!(output.status.success(), "{}: {}\n{text}", output.status, String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    let flags =
        "-std=c99 -pedantic -Wall -Wextra -Werror -ffp-contract=off -fsanitize=undefined -fno-sanitize-recover=all";
    succeed(Command::new("cc").args(flags.split(' ')).args(["main.c", "-o", "main", "-lm"]));
    succeed(&mut Command::new(folder.path().join("main"))).lines().map(Into::into).collect()
}

/// `ZELUS_SEEDS` asks for a longer run.
#[test]
fn the_interpreter_and_the_c_agree_in_any_order_of_equations() {
    let seeds = std::env::var("ZELUS_SEEDS").map_or(10, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let program = Program::new(seed, 16);
        let expected = interpreted(&program.text(0));
        for text in [program.text(0), program.text(1)] {
            assert_eq!(compiled(&text, program.output_types()), expected, "seed {seed}\n{text}");
        }
    }
}
