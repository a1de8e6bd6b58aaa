//! The C file that the FMU runtime drives, through the contract of `zelus_runtime.h`.

use super::function::Pointer::{self, Context, Memory, MemorySeed, Reaction, Results, StateSeed, States, Vector};
use super::function::Signature;
use super::{Writer, string_type, structure};
use crate::backend::flat::{CellKind, Scalar, System};
use crate::backend::layout::{Layout, is_memory, words};
use crate::backend::routines::Routines;
use crate::source::Sources;

/// The parts of a long function must not be inlined back into it.
pub(super) const PART_ATTRIBUTES: &str = "\
#if defined(__clang__)
#define ZL_PART __attribute__((noinline))
#define ZL_COLD_PART __attribute__((noinline, optnone))
#elif defined(__GNUC__)
#define ZL_PART __attribute__((noinline))
#define ZL_COLD_PART __attribute__((noinline, optimize(\"O0\")))
#else
#define ZL_PART
#define ZL_COLD_PART
#endif

";

const STEP: &str = "\
static void step(ZlContext *c, void *memory, double *x, ZlReaction *reaction) {
    reaction->next_time = HUGE_VAL;
    reaction->again = 0;
    reaction->exits = 0;
    reaction->exit_status = 0;
    react(c, memory, x, reaction);
}

";

/// Also gives the size of the scratch area, in words.
pub fn unit(system: &System, layout: &Layout, routines: &Routines, sources: &Sources) -> (String, usize) {
    let (read, write) = (|pointer: Pointer| (pointer, false), |pointer: Pointer| (pointer, true));
    let c = write(Context);
    let flow = [c, read(Memory), read(States)];
    let evaluate = |out| [&flow[..], &[write(out)]].concat();
    let tangent = |out| [&flow[..], &[read(MemorySeed), read(StateSeed), write(out)]].concat();
    let functions = [
        ("defaults", vec![c, write(Memory)], true, Some(&routines.defaults)),
        ("parameters", vec![c, write(Memory)], true, Some(&routines.parameters)),
        ("left_limits", vec![c, write(Memory), write(States)], false, routines.left_limits.as_ref()),
        ("react", vec![c, write(Memory), write(States), write(Reaction)], !routines.has_events, Some(&routines.step)),
        ("derivatives", evaluate(Vector), false, Some(&routines.derivatives)),
        ("guards", evaluate(Vector), false, Some(&routines.guards)),
        ("results", evaluate(Results), false, Some(&routines.results)),
        ("derivatives_tangent", tangent(Vector), false, Some(&routines.derivatives_tangent)),
        ("results_tangent", tangent(Results), true, Some(&routines.results_tangent)),
        ("parameters_tangent", vec![c, read(Memory), write(MemorySeed)], true, Some(&routines.parameters_tangent)),
        (
            "step_tangent",
            [&flow[..], &[read(Reaction), write(MemorySeed), write(StateSeed)]].concat(),
            true,
            Some(&routines.step_tangent),
        ),
    ];
    let mut writer = Writer::new(system, layout);
    for (name, parameters, is_cold, schedule) in &functions {
        schedule
            .iter()
            .for_each(|schedule| writer.function(&Signature { name, parameters, is_cold: *is_cold }, schedule));
    }
    if let Some(guards) = &routines.single_guards {
        writer.single_guard(&Signature { name: "guard", parameters: &flow, is_cold: false }, guards);
    }

    let optional = |name: &str, present: bool| if present { name.to_string() } else { "NULL".into() };
    let numbers = [
        ("memory_words", layout.memory_words),
        ("scratch_words", writer.scratch_words),
        ("result_words", layout.result_words),
        ("string_words", words(Scalar::String, &[])),
        ("state_count", layout.state_count),
        ("guard_count", layout.guard_count),
        ("watches_inputs", system.watches_jumps.into()),
        ("site_count", system.sites.len()),
    ];
    let entries = functions.iter().map(|&(name, .., schedule)| match name {
        "react" => ("step", "step".into()),
        _ => (name, optional(name, schedule.is_some())),
    });
    let fields = numbers.into_iter().map(|(field, number)| (field, number.to_string())).chain(entries);
    let fields =
        fields.chain([("guard", optional("guard", routines.single_guards.is_some())), ("sites", "sites".into())]);
    let code = [
        "/* Written by zeluc. */\n",
        &writer.includes(),
        "\n#include \"zelus_runtime.h\"\n\n",
        if writer.functions.contains("_PART static") { PART_ATTRIBUTES } else { "" },
        &string_type(),
        &structure("Memory", &writer.members(is_memory)),
        &structure("Results", &writer.members(|kind| kind == CellKind::Result)),
        &writer.definitions(sources),
        STEP,
        "const ZlModel zl_model = {\n",
        &fields.map(|(field, value)| format!("    .{field} = {value},\n")).collect::<String>(),
        "};\n",
    ];
    (code.concat(), writer.scratch_words)
}
