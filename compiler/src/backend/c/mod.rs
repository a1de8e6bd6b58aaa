//! Scheduled routines as C99: for the FMU runtime (`unit`), or standing alone (`embedded`).

mod embedded;
mod expr;
mod function;
mod text;
mod unit;

pub use embedded::{EmbeddedC, embedded};
pub use text::identifier;
pub use unit::unit;

use super::flat::library::STRING_CAPACITY;
use super::flat::{CellId, CellKind, Const, External, Loop, Owner, Scalar, System, element_count};
use super::layout::Layout;
use crate::source::Sources;
use std::collections::BTreeSet;
use std::fmt::Write;
use std::rc::Rc;

const SUPPORT: &str = include_str!("support.c");

/// One C file being written.
struct Writer<'a> {
    system: &'a System,
    /// That of the submodel being written.
    layout: &'a Layout,
    /// The support functions that have been called.
    called: BTreeSet<&'static str>,
    tables: Vec<Rc<[Const]>>,
    /// The loops that have been written, whose counts need names.
    loops: BTreeSet<Loop>,
    functions: String,
    /// The most that any function needs.
    scratch_words: usize,
}

fn c_type(ty: Scalar) -> &'static str {
    match ty {
        Scalar::Bool | Scalar::Int => "int64_t",
        Scalar::Float => "double",
        Scalar::String => "ZlString",
    }
}

/// The type as the user's own C code sees it.
fn public_type(ty: Scalar) -> &'static str {
    match ty {
        Scalar::Bool => "bool",
        Scalar::String => "const char *",
        Scalar::Int | Scalar::Float => c_type(ty),
    }
}

pub fn prototype(external: &External) -> String {
    let parameters: Vec<&str> = external.parameters.iter().map(|ty| public_type(*ty)).collect();
    let parameters = if parameters.is_empty() { "void".into() } else { parameters.join(", ") };
    format!("{} {}({parameters})", external.result.map_or("void", public_type), external.symbol).replace("* ", "*")
}

/// A number ends each name, so that none is a keyword or the name of a library function.
fn numbered(name: &str, number: usize) -> String {
    format!("{}_{number}", identifier(name).to_lowercase())
}

/// The name of a type or a function of a submodel.
fn owned(name: &str, owner: Owner) -> String {
    if owner == 0 { name.into() } else { format!("{name}_of_{owner}") }
}

fn member(ty: Scalar, name: &str, loops: &[Loop]) -> String {
    let length = if loops.is_empty() { String::new() } else { format!("[{}]", element_count(loops)) };
    format!("    {} {name}{length};\n", c_type(ty))
}

fn structure(name: &str, members: &str) -> String {
    let members = if members.is_empty() { "    int64_t unused;\n" } else { members };
    format!("typedef struct {{\n{members}}} {name};\n\n")
}

fn string_type() -> String {
    format!("typedef struct {{\n    char text[{}];\n}} ZlString;\n\n", STRING_CAPACITY + 1)
}

impl<'a> Writer<'a> {
    fn new(system: &'a System, layout: &'a Layout) -> Self {
        Self {
            system,
            layout,
            called: BTreeSet::new(),
            tables: Vec::new(),
            loops: BTreeSet::new(),
            functions: String::new(),
            scratch_words: 0,
        }
    }

    fn cell_name(&self, cell: CellId) -> String {
        numbered(&self.system.cells[cell.0].name, cell.0)
    }

    /// Every member is made of 8-byte words, so there is no padding and the offsets are those of the layout.
    fn members(&self, wanted: impl Fn(CellKind) -> bool) -> String {
        let cells =
            self.layout.cells.iter().map(|id| (*id, &self.system.cells[id.0])).filter(|(_, cell)| wanted(cell.kind));
        cells.map(|(id, cell)| member(cell.ty, &self.cell_name(id), &cell.loops)).collect()
    }

    /// The standard headers. Those for text are left out unless needed: a small target may lack them.
    fn includes(&self) -> String {
        let support = self.support();
        let wanted = [("math", true), ("stdbool", true), ("stddef", true), ("stdint", true)].into_iter().chain([
            ("stdio", support.contains("snprintf")),
            ("stdlib", support.contains("strtod")),
            ("string", support.contains("ZlString")),
        ]);
        wanted.filter(|(_, needed)| *needed).map(|(header, _)| format!("#include <{header}.h>\n")).collect()
    }

    fn support(&self) -> String {
        let mut kept: Vec<&str> = Vec::new();
        for paragraph in SUPPORT.rsplit("\n\n") {
            let Some(name) = paragraph.find(" zl_").and_then(|at| paragraph[at + 1..].split('(').next()) else {
                continue;
            };
            if self.called.contains(name) || kept.iter().any(|caller| caller.contains(&format!("{name}("))) {
                kept.push(paragraph.trim_end());
            }
        }
        kept.iter().rev().map(|paragraph| format!("{paragraph}\n\n")).collect()
    }

    /// All that follows the types. In the text of a site, `value` takes the place of the offending value.
    fn definitions(&self, sources: &Sources, value: &str) -> String {
        let mut code = String::new();
        for external in &self.system.externals {
            let _ = writeln!(code, "{};\n", prototype(external));
        }
        code += &self.support();
        if !self.loops.is_empty() {
            let counts: String = self.loops.iter().map(|of| format!("    N{} = {},\n", of.id, of.count)).collect();
            let _ = writeln!(code, "enum {{\n{counts}}};\n");
        }
        for (number, table) in self.tables.iter().enumerate() {
            let ty = if table[0].ty() == Scalar::String { "char *const" } else { c_type(table[0].ty()) };
            let rows = table.chunks(8).map(|row| row.iter().map(text::literal).collect::<Vec<_>>().join(", "));
            let _ = writeln!(
                code,
                "static const {ty} table_{number}[] = {{\n    {},\n}};\n",
                rows.collect::<Vec<_>>().join(",\n    ")
            );
        }
        code += "static const char *const sites[] = {\n";
        for site in &self.system.sites {
            let _ = writeln!(
                code,
                "    {},",
                text::string(format!("{}: {}", sources.position(site.span), site.text.replace("{}", value)).as_bytes())
            );
        }
        code + "};\n\n" + &self.functions
    }
}
