//! A discrete node as a pair of C files that need no runtime and allocate nothing.

use super::function::{Heat, Pointer, Signature};
use super::unit::PART_ATTRIBUTES;
use super::{Writer, identifier, member, string_type, structure};
use crate::backend::flat::{Scalar, System, element_count};
use crate::backend::inline::Port;
use crate::backend::layout::is_memory;
use crate::backend::routines::Routines;
use crate::model::{Place, Role};
use crate::source::Sources;
use std::collections::BTreeSet;
use std::fmt::Write;

/// `NAME.h` and `NAME.c`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EmbeddedC {
    pub header: String,
    pub source: String,
}

/// What the generated functions expect of the runtime.
const CONTEXT: &str = "\
typedef struct {
    void *scratch;
    uint32_t fault;
    double fault_value;
    void *host;
    void (*print)(void *host, uint32_t stream, const char *text);
} ZlContext;

typedef struct {
    double time;
    uint32_t exits;
    int64_t exit_status;
} ZlReaction;

";

/// The words of C99 and C++, and the macros of the headers that we include, which a member cannot be named.
const RESERVED: &str = "auto bool break case char class const continue default delete do double else enum errno extern false \
    float for goto if inline int linux long namespace new operator private public register restrict return short signed \
    sizeof static stderr stdin stdout struct switch template this true typedef union unix unsigned virtual void volatile while";

/// The members of the inputs or of the outputs, and the statements that copy them to or from the model.
fn transfer(
    writer: &Writer,
    ports: &[Port],
    role: Role,
    mut copy: impl FnMut(&Port, &str, &str) -> String,
) -> (String, String) {
    let (mut members, mut statements) = (String::new(), String::new());
    let mut taken: BTreeSet<String> = RESERVED.split_whitespace().map(Into::into).collect();
    for port in ports.iter().filter(|port| port.role == role) {
        let mut name =
            identifier(&port.path.iter().map(|part| part.name.trim_start_matches('_')).collect::<Vec<_>>().join("_"));
        while !taken.insert(name.clone()) {
            name.push('_');
        }
        let cell = &writer.system.cells[port.cell.0];
        let ty = super::public_type(cell.ty);
        members += &member(cell.ty, &name, &cell.loops).replacen(super::c_type(cell.ty), ty, 1).replace("* ", "*");
        let (head, index) = match cell.loops.is_empty() {
            true => (String::new(), ""),
            false => (format!("for (int i = 0; i < {}; i++) ", element_count(&cell.loops)), "[i]"),
        };
        let own = writer.cell_name(writer.layout.holder(port.cell)) + index;
        let _ = writeln!(statements, "    {head}{};", copy(port, &(name + index), &own));
    }
    (members, statements)
}

/// `stem` names the two files, and starts each public name.
pub fn embedded(stem: &str, system: &System, routines: &Routines, ports: &[Port], sources: &Sources) -> EmbeddedC {
    let (name, layout) = (identifier(stem), &routines.layout);
    let (c, memory) = ((Pointer::Context, true), (Pointer::Memory, true));
    let mut writer = Writer::new(system, layout);
    writer.function(&Signature { name: "defaults", parameters: &[c, memory], heat: Heat::Hot }, &routines.defaults);
    writer.function(&Signature { name: "parameters", parameters: &[c, memory], heat: Heat::Hot }, &routines.parameters);
    writer.function(
        &Signature { name: "react", parameters: &[c, memory, (Pointer::Reaction, true)], heat: Heat::Hot },
        &routines.step,
    );

    let is_string = |port: &Port| system.cells[port.cell.0].ty == Scalar::String;
    let (inputs, receive) = transfer(&writer, ports, Role::Input, |port, public, own| match is_string(port) {
        true => format!("self->memory.{own} = zl_string(in->{public})"),
        false => format!("self->memory.{own} = in->{public}"),
    });
    let (outputs, publish) = transfer(&writer, ports, Role::Output, |port, public, own| {
        debug_assert!(matches!(layout.place(system, port.cell), Place::Memory(_)));
        format!("out->{public} = self->memory.{own}{}", if is_string(port) { ".text" } else { "" })
    });
    if receive.contains("zl_string(") {
        writer.called.insert("zl_string");
    }

    let (guard, string) = (format!("ZELUS_{}_H", name.to_uppercase()), format!("{name}_string"));
    let members = writer.members(is_memory).replace("    ZlString ", &format!("    {string} "));
    let header = format!(
        "/* Written by zeluc. */
#ifndef {guard}
#define {guard}

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern \"C\" {{
#endif

{}{}{}{}/* One instance. It holds no pointer, so it can be copied. */
typedef struct {{
    {name}_memory memory;
    double scratch[{}];
    /* Set when the program calls `exit`. */
    bool exited;
    int64_t exit_status;
}} {name}_state;

/* Both give NULL, or the place and the cause of a failure, after which the instance must be reset. */
const char *{name}_reset({name}_state *self);
const char *{name}_step({name}_state *self, const {name}_inputs *in, {name}_outputs *out);

#ifdef __cplusplus
}}
#endif

#endif
",
        string_type().replace("ZlString", &string),
        structure(&format!("{name}_inputs"), &inputs),
        structure(&format!("{name}_outputs"), &outputs),
        structure(&format!("{name}_memory"), &members),
        writer.scratch_words.max(1),
    );

    let prints = writer.called.contains("zl_print");
    let print = if prints { "fputs(text, stream == 2 ? stderr : stdout);" } else { "(void)stream;\n    (void)text;" };
    let source = format!(
        "/* Written by zeluc. */
#include \"{stem}.h\"

{}{}#include <string.h>

{}{CONTEXT}typedef {string} ZlString;
typedef {name}_memory Memory;

{}static void print(void *host, uint32_t stream, const char *text) {{
    (void)host;
    {print}
}}

const char *{name}_reset({name}_state *self) {{
    ZlContext c = {{self->scratch, 0, 0.0, NULL, print}};
    memset(self, 0, sizeof *self);
    defaults(&c, &self->memory);
    parameters(&c, &self->memory);
    return c.fault ? sites[(c.fault & 0x7fffffffu) - 1] : NULL;
}}

const char *{name}_step({name}_state *self, const {name}_inputs *in, {name}_outputs *out) {{
    ZlContext c = {{self->scratch, 0, 0.0, NULL, print}};
    ZlReaction reaction = {{0.0, self->exited, self->exit_status}};
    (void)in;
    (void)out;
{receive}    react(&c, &self->memory, &reaction);
{publish}    self->exited = reaction.exits != 0;
    self->exit_status = reaction.exit_status;
    return c.fault ? sites[(c.fault & 0x7fffffffu) - 1] : NULL;
}}
",
        writer.includes(),
        if prints { "#include <stdio.h>\n" } else { "" },
        if writer.functions.contains("_PART static") { PART_ATTRIBUTES } else { "" },
        writer.definitions(sources, "..."),
    );
    EmbeddedC { header, source }
}
