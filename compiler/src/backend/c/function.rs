//! One scheduled routine as a C function.
//!
//! A variable that is read only in the iteration that defines it is a C local; any other is in the scratch area. A long
//! routine is cut into parts, since the time of an optimising C compiler grows faster than the length of a function.

use super::{Writer, c_type, member, numbered, owned, structure};
use crate::backend::flat::{Clocked, Deed, Expr, Loop, Op, Owner, Scalar, Term, VarId};
use crate::backend::layout::words;
use crate::backend::schedule::{Schedule, Statement};
use crate::backend::slice::is_own_element;
use std::collections::BTreeSet;
use std::fmt::Write;

/// In expression nodes.
const PART_SIZE: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pointer {
    Context,
    Memory,
    States,
    Reaction,
    MemorySeed,
    StateSeed,
    /// The derivatives or the guards.
    Vector,
    Results,
    /// The memory of an assertion.
    Fed(Owner),
    Scratch,
}

impl Pointer {
    /// Its name and what it points to, and the parameter that brings it if that is a `void *`.
    fn declaration(self) -> (&'static str, &'static str, Option<&'static str>) {
        match self {
            Self::Context => ("c", "ZlContext", None),
            Self::Memory => ("m", "Memory", Some("memory")),
            Self::States => ("x", "double", None),
            Self::Reaction => ("reaction", "ZlReaction", None),
            Self::MemorySeed => ("dm", "Memory", Some("memory_seed")),
            Self::StateSeed => ("dx", "double", None),
            Self::Vector => ("y", "double", Some("out")),
            Self::Results => ("r", "Results", Some("out")),
            Self::Fed(_) => ("fed", "Memory", Some("out")),
            Self::Scratch => ("w", "", None),
        }
    }
}

pub struct Signature<'a> {
    pub name: &'a str,
    /// Each with whether it is written through.
    pub parameters: &'a [(Pointer, bool)],
    pub heat: Heat,
}

/// How often a function runs, which decides how long it may be and still be optimised.
#[derive(Clone, Copy)]
pub enum Heat {
    /// At the start, or when the importer asks.
    Cold,
    /// In each step or at each event.
    Warm,
    /// In each stage of a step.
    Hot,
}

impl Heat {
    /// A part costs gcc about 50 ms with optimisation, and 10 ms without.
    fn most_parts(self) -> usize {
        match self {
            Self::Cold => 1,
            Self::Warm => 40,
            Self::Hot => 250,
        }
    }
}

/// The statements of one C function.
pub struct Body<'w, 'a> {
    pub writer: &'w mut Writer<'a>,
    schedule: &'w Schedule,
    in_scratch: &'w [bool],
    used: BTreeSet<Pointer>,
    /// The loop being written in several pieces, and its index in this one.
    piece: Option<(Loop, Expr)>,
    code: String,
    depth: usize,
}

impl Writer<'_> {
    pub(super) fn function(&mut self, signature: &Signature, schedule: &Schedule) {
        let parts = parts(schedule);
        let in_scratch = in_scratch(schedule, &parts);
        let shared = || schedule.routine.vars.iter().enumerate().filter(|(id, _)| in_scratch[*id]);
        let mut reports = false;
        schedule.walk(&schedule.statements, &mut |_, expr| reports |= matches!(expr.term, Term::Op(Op::Report(_), _)));
        // The report of a failed assertion is left at the start of the scratch area.
        let report = reports.then(|| (Scalar::String, "report".to_string(), &[][..]));
        let members = || {
            report
                .clone()
                .into_iter()
                .chain(shared().map(|(id, var)| (var.ty(), numbered(&var.name, id), &var.loops[..])))
        };
        let scratch: String = members().map(|(ty, name, loops)| member(ty, &name, loops)).collect();
        if !scratch.is_empty() {
            self.functions += &structure(&format!("Scratch_{}", signature.name), &scratch);
        }
        self.scratch_words = self.scratch_words.max(members().map(|(ty, _, loops)| words(ty, loops)).sum());

        let mut calls = String::new();
        for (number, part) in parts.iter().enumerate() {
            let mut body = self.body(schedule, &in_scratch);
            body.statements(part);
            let code = body.finish(signature);
            let (attribute, name) = match (parts.len(), parts.len() > signature.heat.most_parts()) {
                (1, _) => ("", signature.name.into()),
                (_, true) => ("ZL_COLD_PART ", format!("{}_part_{number}", signature.name)),
                (_, false) => ("ZL_PART ", format!("{}_part_{number}", signature.name)),
            };
            let _ =
                writeln!(self.functions, "{attribute}static void {name}({}) {{\n{code}}}\n", signature.declarations());
            let _ = writeln!(calls, "    {name}({});", signature.arguments());
        }
        if parts.len() > 1 {
            let _ = writeln!(
                self.functions,
                "static void {}({}) {{\n{calls}}}\n",
                signature.name,
                signature.declarations()
            );
        }
    }

    /// A function from the position of a guard to its value. Each schedule is one guard's, and is `pointwise`.
    pub(super) fn single_guard(&mut self, signature: &Signature, guards: &[Schedule]) {
        let mut cases = String::new();
        let mut used = BTreeSet::new();
        for schedule in guards {
            let action = &schedule.routine.actions[0];
            let Deed::Store(_, cell) = action.deed else { continue };
            let (first, in_scratch) = (self.layout.offset(cell), vec![false; schedule.routine.vars.len()]);
            let mut stride = words(Scalar::Float, &action.loops);
            let mut body = self.body(schedule, &in_scratch);
            body.open(&format!("if (index < {})", first + stride));
            for of in action.loops.iter() {
                stride /= of.count as usize;
                body.line(&format!("const int i{0} = (int)((index - {first}) / {stride} % {1});", of.id, of.count));
                body.line(&format!("(void)i{};", of.id));
            }
            body.flattened(&schedule.statements);
            let value = body.expr(&action.what.value);
            body.line(&format!("return {value};"));
            body.close();
            used.append(&mut body.used);
            cases += &body.code;
        }
        let empty = Schedule::default();
        let code = Body { used, code: cases, ..self.body(&empty, &[]) }.finish(signature);
        let (name, parameters) = (signature.name, signature.declarations());
        let _ = writeln!(
            self.functions,
            "static double {name}({parameters}, size_t index) {{\n{code}    return 1.0;\n}}\n"
        );
    }
}

impl<'a> Writer<'a> {
    fn body<'w>(&'w mut self, schedule: &'w Schedule, in_scratch: &'w [bool]) -> Body<'w, 'a> {
        Body { writer: self, schedule, in_scratch, used: BTreeSet::new(), piece: None, code: String::new(), depth: 1 }
    }
}

impl Signature<'_> {
    fn declarations(&self) -> String {
        let declaration = |&(pointer, written): &(Pointer, bool)| {
            let (name, ty, untyped) = pointer.declaration();
            let (name, ty) = untyped.map_or((name, ty), |name| (name, "void"));
            format!("{}{ty} *restrict {name}", if written { "" } else { "const " })
        };
        self.parameters.iter().map(declaration).collect::<Vec<_>>().join(", ")
    }

    fn arguments(&self) -> String {
        let name = |(pointer, _): &(Pointer, bool)| pointer.declaration().2.unwrap_or(pointer.declaration().0);
        self.parameters.iter().map(name).collect::<Vec<_>>().join(", ")
    }
}

fn parts(schedule: &Schedule) -> Vec<&[Statement]> {
    let (mut parts, mut start, mut size) = (Vec::new(), 0, 0);
    for at in 0..schedule.statements.len() {
        if size >= PART_SIZE {
            parts.push(&schedule.statements[start..at]);
            (start, size) = (at, 0);
        }
        size += schedule.size(&schedule.statements[at..=at]);
    }
    parts.push(&schedule.statements[start..]);
    parts
}

fn in_scratch(schedule: &Schedule, parts: &[&[Statement]]) -> Vec<bool> {
    /// `visible` flags the variables that are defined in the C blocks around `statements`.
    fn visit(schedule: &Schedule, statements: &[Statement], visible: &mut [bool], in_scratch: &mut [bool]) {
        for statement in statements {
            if let Statement::Loop(_, body) = statement {
                visit(schedule, body, visible, in_scratch);
            }
            schedule.content(statement).into_iter().for_each(|(_, what)| {
                what.walk(&mut |expr| {
                    if let Term::Var(var, _) = expr.term {
                        in_scratch[var.0] |=
                            !visible[var.0] || !is_own_element(expr, &schedule.routine.vars[var.0].loops);
                    }
                });
            });
            if let Statement::Define(var) = statement {
                visible[var.0] = true;
            }
        }
        for statement in statements {
            if let Statement::Define(var) = statement {
                visible[var.0] = false;
            }
        }
    }

    let mut visible = vec![false; schedule.routine.vars.len()];
    let mut in_scratch = visible.clone();
    parts.iter().for_each(|part| visit(schedule, part, &mut visible, &mut in_scratch));
    in_scratch
}

impl Body<'_, '_> {
    pub(super) fn pointer(&mut self, pointer: Pointer) -> &'static str {
        self.used.insert(pointer);
        pointer.declaration().0
    }

    pub(super) fn var(&mut self, id: VarId, indices: &[Expr]) -> String {
        let var = &self.schedule.routine.vars[id.0];
        let name = numbered(&var.name, id.0);
        if !self.in_scratch[id.0] {
            return name;
        }
        let array = format!("{}->{name}", self.pointer(Pointer::Scratch));
        self.element(array, &var.loops, indices)
    }

    /// The statements, after the declarations of the pointers that they use.
    fn finish(mut self, signature: &Signature) -> String {
        let mut prologue = String::new();
        if self.used.contains(&Pointer::Scratch) {
            let _ =
                writeln!(prologue, "    Scratch_{} *w = {}->scratch;", signature.name, self.pointer(Pointer::Context));
        }
        for (pointer, written) in signature.parameters {
            let _ = match (self.used.contains(pointer), pointer.declaration()) {
                (true, (name, ty, Some(untyped))) => {
                    let ty = match pointer {
                        Pointer::Vector => ty.into(),
                        Pointer::Fed(assertion) => owned(ty, *assertion),
                        _ => owned(ty, self.writer.layout.owner),
                    };
                    writeln!(prologue, "    {}{ty} *{name} = {untyped};", if *written { "" } else { "const " })
                }
                (true, _) => Ok(()),
                (false, (name, _, untyped)) => writeln!(prologue, "    (void){};", untyped.unwrap_or(name)),
            };
        }
        prologue + &self.code
    }

    fn line(&mut self, text: &str) {
        let _ = writeln!(self.code, "{}{text}", "    ".repeat(self.depth));
    }

    fn open(&mut self, head: &str) {
        self.line(format!("{head} {{").trim_start());
        self.depth += 1;
    }

    fn close(&mut self) {
        self.depth -= 1;
        self.line("}");
    }

    fn in_piece(&self, expr: &Expr) -> Expr {
        self.piece.as_ref().map_or_else(|| expr.clone(), |(of, index)| expr.at(&[*of], std::slice::from_ref(index)))
    }

    /// Only the equations, as if each loop had the one iteration.
    fn flattened(&mut self, statements: &[Statement]) {
        for statement in statements {
            match statement {
                Statement::Loop(_, body) => self.flattened(body),
                Statement::Define(_) => self.statements(std::slice::from_ref(statement)),
                Statement::Act(_) => {}
            }
        }
    }

    fn statements(&mut self, statements: &[Statement]) {
        let schedule = self.schedule;
        let clock = |statement: &Statement| {
            schedule.content(statement).map(|(_, what)| &what.clock).filter(|clock| !clock.is(true))
        };
        for run in statements.chunk_by(|a, b| clock(a).zip(clock(b)).is_some_and(|(a, b)| a.same(b))) {
            let Some(clock) = clock(&run[0]) else {
                self.statement(&run[0], true);
                continue;
            };
            for statement in run {
                if let Statement::Define(id) = statement
                    && !self.in_scratch[id.0]
                {
                    let var = &schedule.routine.vars[id.0];
                    let zero = if var.ty() == Scalar::String { "{{0}}" } else { "0" };
                    self.line(&format!("{} {} = {zero};", c_type(var.ty()), numbered(&var.name, id.0)));
                }
            }
            let condition = self.expr(&self.in_piece(clock));
            self.open(&format!("if ({condition})"));
            run.iter().for_each(|statement| self.statement(statement, false));
            self.close();
        }
    }

    fn statement(&mut self, statement: &Statement, declares: bool) {
        let Some((loops, Clocked { value, .. })) = self.schedule.content(statement) else {
            if let Statement::Loop(of, body) = statement {
                self.repeat(*of, body);
            }
            return;
        };
        let indices: Vec<Expr> = Expr::indices(loops).iter().map(|index| self.in_piece(index)).collect();
        let (ty, value) = (c_type(value.ty), self.expr(&self.in_piece(value)));
        let line = match statement {
            Statement::Define(id) if declares && !self.in_scratch[id.0] => {
                format!("const {ty} {} = {value};", self.var(*id, &indices))
            }
            Statement::Define(id) => format!("{} = {value};", self.var(*id, &indices)),
            Statement::Act(at) => match self.schedule.routine.actions[*at].deed {
                Deed::Store(access, cell) => format!("{} = {value};", self.cell(access, cell, &indices)),
                Deed::Evaluate => format!("(void)({value});"),
                Deed::Deadline => {
                    self.writer.called.insert("zl_min_float");
                    format!("{0}->next_time = zl_min_float({value}, {0}->next_time);", self.pointer(Pointer::Reaction))
                }
                Deed::Again(site) | Deed::Event(site) => {
                    format!("{}->again = {};", self.pointer(Pointer::Reaction), site.0 + 1)
                }
            },
            Statement::Loop(..) => return,
        };
        self.line(&line);
    }

    /// A stencil treats its ends specially. With those set apart, the loop between has no tests and can be vectorised.
    fn repeat(&mut self, of: Loop, body: &[Statement]) {
        let last = i64::from(of.count) - 1;
        self.writer.loops.insert(of);
        let (i, count) = (format!("i{}", of.id), format!("N{}", of.id));
        let interior = Expr::index_within(of, (1, last - 1));
        let contents = body.iter().map(|statement| self.schedule.content(statement).map(|(_, what)| &what.value));
        let shrinks = |value: &&Expr| value.at(&[of], std::slice::from_ref(&interior)).size < value.size;
        let worthwhile = last >= 7 && self.schedule.size(body) < PART_SIZE;
        if !(worthwhile && contents.collect::<Option<Vec<&Expr>>>().is_some_and(|values| values.iter().any(shrinks))) {
            self.open(&format!("for (int {i} = 0; {i} < {count}; {i}++)"));
            self.statements(body);
            return self.close();
        }
        for (range, only) in
            [((0, 0), Some("0".into())), ((1, last - 1), None), ((last, last), Some(format!("{count} - 1")))]
        {
            self.piece = Some((of, Expr::index_within(of, range)));
            match only {
                None => self.open(&format!("for (int {i} = 1; {i} < {count} - 1; {i}++)")),
                Some(value) => {
                    self.open("");
                    self.line(&format!("const int {i} = {value};"));
                    self.line(&format!("(void){i};"));
                }
            }
            self.statements(body);
            // What this piece has folded away may have been the only use of a local.
            for statement in body {
                if let Statement::Define(id) = statement
                    && !self.in_scratch[id.0]
                {
                    let name = self.var(*id, &[]);
                    self.line(&format!("(void){name};"));
                }
            }
            self.close();
        }
        self.piece = None;
    }
}
