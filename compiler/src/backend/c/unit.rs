//! The C file that the FMU runtime drives, through the contract of `zelus_runtime.h`.

use super::function::Heat::{Cold, Hot, Warm};
use super::function::Pointer::{self, Context, Fed, Memory, MemorySeed, Reaction, Results, StateSeed, States, Vector};
use super::function::Signature;
use super::{Writer, owned, string_type, structure};
use crate::backend::flat::{CellKind, Purpose, Scalar, System};
use crate::backend::layout::{is_memory, words};
use crate::backend::routines::Routines;
use crate::source::Sources;
use std::collections::BTreeSet;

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

const CONTEXT: (Pointer, bool) = (Context, true);
const FLOW: [(Pointer, bool); 3] = [CONTEXT, (Memory, false), (States, false)];

/// Also gives the size of an instance, in words.
pub fn unit(system: &System, submodels: &[Routines], sources: &Sources) -> (String, usize) {
    let mut writer = Writer::new(system, &submodels[0].layout);
    let (mut types, mut total_words, mut idle) = (String::new(), 0, BTreeSet::new());
    // A submodel is written before its parent, which points to it.
    for routines in submodels.iter().rev() {
        let layout = &routines.layout;
        (writer.layout, writer.scratch_words) = (layout, 0);
        types += &structure(&owned("Memory", layout.owner), &writer.members(is_memory));
        types += &structure(&owned("Results", layout.owner), &writer.members(|kind| kind == CellKind::Result));
        let mut fields = writer.entry_points(routines, &mut idle);
        fields.extend(writer.children(routines, submodels));
        let numbers = [
            ("memory_words", layout.memory_words),
            ("scratch_words", writer.scratch_words),
            ("result_words", layout.result_words),
            ("string_words", words(Scalar::String, &[])),
            ("state_count", layout.state_count),
            ("guard_count", layout.guard_count),
            ("watches_inputs", system.submodels[layout.owner].watches_jumps.into()),
            ("site_count", system.sites.len()),
        ];
        fields.extend(numbers.map(|(field, number)| (field, number.to_string())));
        fields.push(("sites", "sites".into()));
        let fields: String = fields.iter().map(|(field, value)| format!("    .{field} = {value},\n")).collect();
        let linkage = if layout.owner == 0 { "" } else { "static " };
        writer.functions +=
            &format!("{linkage}const ZlModel {} = {{\n{fields}}};\n\n", owned("zl_model", layout.owner));
        total_words += layout.memory_words + layout.result_words + writer.scratch_words;
    }
    let definitions = writer.definitions(sources, "{}");
    let code = [
        "/* Written by zeluc. */\n",
        &writer.includes(),
        "\n#include \"zelus_runtime.h\"\n\n",
        if writer.functions.contains("_PART static") { PART_ATTRIBUTES } else { "" },
        &string_type(),
        &types,
        definitions.trim_end(),
        "\n",
    ];
    (code.concat(), total_words)
}

type Fields = Vec<(&'static str, String)>;

impl Writer<'_> {
    /// Writes the functions of a submodel. Those that do nothing are shared, and `idle` holds their names.
    fn entry_points(&mut self, routines: &Routines, idle: &mut BTreeSet<String>) -> Fields {
        let (read, write) = (|pointer: Pointer| (pointer, false), |pointer: Pointer| (pointer, true));
        let evaluate = |out| [&FLOW[..], &[write(out)]].concat();
        let tangent = |out| [&FLOW[..], &[read(MemorySeed), read(StateSeed), write(out)]].concat();
        let across_step = [&FLOW[..], &[read(Reaction), write(MemorySeed), write(StateSeed)]].concat();
        let functions = [
            ("defaults", vec![CONTEXT, write(Memory)], Cold, Some(&routines.defaults)),
            ("parameters", vec![CONTEXT, write(Memory)], Cold, Some(&routines.parameters)),
            ("left_limits", vec![CONTEXT, write(Memory), write(States)], Warm, routines.left_limits.as_ref()),
            ("derivatives", evaluate(Vector), Hot, Some(&routines.derivatives)),
            ("guards", evaluate(Vector), Hot, Some(&routines.guards)),
            ("results", evaluate(Results), Warm, Some(&routines.results)),
            ("derivatives_tangent", tangent(Vector), Warm, Some(&routines.derivatives_tangent)),
            ("results_tangent", tangent(Results), Cold, Some(&routines.results_tangent)),
            (
                "parameters_tangent",
                vec![CONTEXT, read(Memory), write(MemorySeed)],
                Cold,
                Some(&routines.parameters_tangent),
            ),
            ("step_tangent", across_step, Cold, Some(&routines.step_tangent)),
        ];
        let (owner, mut fields) = (self.layout.owner, Fields::new());
        for (field, parameters, heat, schedule) in functions {
            let Some(schedule) = schedule else { continue };
            let name = if schedule.statements.is_empty() { format!("no_{field}") } else { owned(field, owner) };
            if !schedule.statements.is_empty() || idle.insert(name.clone()) {
                self.function(&Signature { name: &name, parameters: &parameters, heat }, schedule);
            }
            fields.push((field, name));
        }
        if let Some(guards) = &routines.single_guards {
            self.single_guard(&Signature { name: "guard", parameters: &FLOW, heat: Hot }, guards);
            fields.push(("guard", "guard".into()));
        }
        let (react, step) = (owned("react", owner), owned("step", owner));
        let parameters = &[CONTEXT, write(Memory), write(States), write(Reaction)];
        self.function(
            &Signature { name: &react, parameters, heat: if routines.has_events { Warm } else { Cold } },
            &routines.step,
        );
        self.functions += &STEP.replace("step(", &format!("{step}(")).replace("react(", &format!("{react}("));
        fields.push(("step", step));
        fields
    }

    /// Writes the tables of a submodel's assertions and solvers.
    fn children(&mut self, routines: &Routines, submodels: &[Routines]) -> Fields {
        let (owner, mut assertions) = (self.layout.owner, Vec::new());
        for (child, schedules) in &routines.feeds {
            let Purpose::Assertion(site) = self.system.submodels[*child].purpose else { continue };
            let (names, parameters) = (
                ["feed", "feed_after_step"].map(|name| owned(name, *child)),
                [&FLOW[..], &[(Fed(*child), true)]].concat(),
            );
            for (name, schedule) in names.iter().zip(schedules) {
                self.function(&Signature { name, parameters: &parameters, heat: Hot }, schedule);
            }
            assertions.push(format!("&{}, {}, {}", owned("zl_model", *child), site.0 + 1, names.join(", ")));
        }
        let solver = |child: usize| format!("&{}, {}", owned("zl_model", child), submodels[child].layout.fed_words);
        let solvers = self.system.children(owner, true).map(solver).collect();
        let mut fields = Fields::new();
        for (ty, table, count, rows) in [
            ("ZlAssertion", "assertions", "assertion_count", assertions),
            ("ZlSolver", "solvers", "solver_count", solvers),
        ] {
            if !rows.is_empty() {
                self.functions += &format!(
                    "static const {ty} {}[] = {{\n    {{{}}},\n}};\n\n",
                    owned(table, owner),
                    rows.join("},\n    {")
                );
                fields.extend([(table, owned(table, owner)), (count, rows.len().to_string())]);
            }
        }
        fields
    }
}
