//! The constructs that own variables: `let`, `where`, `local` and `forall`.

use super::clash::Why;
use super::expressions::{Inferred, typed};
use super::kinds::{Construct, Usage};
use super::patterns::Binder;
use super::store::{Function, Head, Ty};
use super::{Role, Typer};
use crate::diagnostic::{Class, Diagnostic};
use crate::source::Span;
use crate::syntax::tree::{self, Iteration, Name, Preamble};
use crate::typed::{Block, Declaration, Equation, EquationKind, ExprKind, Forall, Kind, LocalId, Pattern, PatternKind};
use std::collections::{HashMap, HashSet};

/// The names that equations define and that no `local` among them owns, in the order of their first definition.
#[derive(Default)]
struct Defined<'a> {
    /// With whether that definition is a `+=`.
    names: Vec<(&'a Name, bool)>,
    /// Those in `names`, and those that an enclosing `local` owns.
    skipped: HashSet<&'a str>,
}

impl<'a> Defined<'a> {
    fn by(equations: &'a [tree::Equation]) -> Self {
        let mut defined = Self::default();
        defined.equations(equations);
        defined
    }

    fn by_block(block: &'a tree::Block) -> Self {
        let mut defined = Self::default();
        defined.block(block);
        defined
    }

    fn add(&mut self, name: &'a Name, is_sum: bool) {
        if self.skipped.insert(&name.text) {
            self.names.push((name, is_sum));
        }
    }

    fn pattern(&mut self, pattern: &'a tree::Pattern) {
        use tree::PatternKind::*;
        match &pattern.kind {
            Wildcard | Literal(_) | Construct(_, None) => {}
            Name(name) => self.add(name, false),
            Tuple(parts) | Or(parts) => parts.iter().for_each(|part| self.pattern(part)),
            Record(fields) => fields.iter().for_each(|(_, field)| self.pattern(field)),
            Construct(_, Some(inner)) | Annotated(inner, _) => self.pattern(inner),
            Alias(inner, name) => {
                self.pattern(inner);
                self.add(name, false);
            }
        }
    }

    fn block(&mut self, block: &'a tree::Block) {
        self.under_locals(block, |defined| defined.equations(&block.equations));
    }

    fn under_locals(&mut self, block: &'a tree::Block, collect: impl FnOnce(&mut Self)) {
        let hidden: Vec<&str> = locals_of(block).filter(|name| self.skipped.insert(name)).collect();
        collect(self);
        for name in hidden {
            self.skipped.remove(name);
        }
    }

    fn equations(&mut self, equations: &'a [tree::Equation]) {
        use tree::EquationKind::*;
        for equation in equations {
            match &*equation.kind {
                Result(_) => {}
                Define(pattern, _) => self.pattern(pattern),
                Init(name, _) | Next { name, .. } | Emit(name, _) | Der { name, .. } => self.add(name, false),
                Add(name, _) => self.add(name, true),
                Match(_, handlers) => handlers.iter().for_each(|(_, body)| self.block(body)),
                If(_, first, second) => [first].into_iter().chain(second).for_each(|body| self.block(body)),
                Present { handlers, otherwise, .. } => {
                    handlers.iter().map(|(_, body)| body).chain(otherwise).for_each(|body| self.block(body));
                }
                Automaton { states, .. } => states.iter().for_each(|state| self.state(state)),
                Reset(inner, _) | Before(inner) => self.equations(inner),
                Block(block) => self.block(block),
                Forall(forall) => self.forall(forall),
            }
        }
    }

    fn state(&mut self, state: &'a tree::State) {
        let actions = |strong| state.transitions.iter().filter(move |one| one.strong == strong).map(|one| &one.action);
        self.under_locals(&state.body, |defined| {
            defined.equations(&state.body.equations);
            actions(false).for_each(|action| defined.block(action));
        });
        actions(true).for_each(|action| self.block(action));
    }

    fn forall(&mut self, forall: &'a tree::Forall) {
        for (_, iteration) in &forall.iterators {
            if let Iteration::Out(array) = iteration {
                self.add(array, false);
            }
        }
        forall.accumulators.iter().for_each(|(name, _)| self.add(name, false));
        let sums = Self::by_block(&forall.body)
            .names
            .into_iter()
            .filter(|(name, is_sum)| *is_sum && forall.iterators.iter().all(|(element, _)| element.text != name.text));
        sums.for_each(|(name, _)| self.add(name, true));
    }
}

fn locals_of(block: &tree::Block) -> impl Iterator<Item = &str> {
    let declarations = block.preamble.iter().flat_map(|preamble| match preamble {
        Preamble::Local(declarations) => &declarations[..],
        Preamble::Let(_) => &[],
    });
    declarations.map(|declaration| declaration.name.text.as_str())
}

fn plain(local: LocalId) -> Declaration {
    Declaration { local, default: None, combine: None }
}

impl Typer<'_> {
    /// The variable that an equation for `name` defines.
    pub(super) fn defined(&mut self, name: &Name) -> LocalId {
        self.definable
            .get(&name.text)
            .unwrap_or_else(|| self.undeclared(name, "no `let`, `where` or `local` around this equation owns it"))
    }

    /// The action of an `until` reads the locals of its state, but defines shared variables only.
    pub(super) fn check_weak_actions(&mut self, state: &tree::State) {
        let locals: HashSet<&str> = locals_of(&state.body).collect();
        for transition in state.transitions.iter().filter(|transition| !transition.strong && !locals.is_empty()) {
            for (name, _) in Defined::by_block(&transition.action).names {
                if locals.contains(name.text.as_str()) {
                    let message = format!("`{}` is local to this state, so an action cannot define it", name.text);
                    let error = Diagnostic::error(Class::Scope, name.span, message);
                    self.report(error.help("declare it outside the automaton"));
                }
            }
        }
    }

    fn undeclared(&mut self, name: &Name, reason: &str) -> LocalId {
        let error = Diagnostic::error(Class::Scope, name.span, format!("`{}` is not declared: {reason}", name.text));
        self.report(error.help(format!("write `local {}` before `do`", name.text)));
        self.variable(name, true)
    }

    fn variable(&mut self, name: &Name, readable: bool) -> LocalId {
        let ty = self.fresh();
        let local = self.new_local(Some(&name.text), name.span, ty, Role::Variable);
        self.definable.bind(&name.text, local);
        if readable {
            self.readable.bind(&name.text, local);
        }
        local
    }

    /// Adds the equations of a `let` to `block`. Its names stay readable, but no later equation can define them.
    fn add_let(&mut self, equations: &[tree::Equation], recursive: bool, block: &mut Block) {
        let names = Defined::by(equations).names;
        let mark = self.definable.mark();
        let locals: Vec<LocalId> = names.iter().map(|(name, _)| self.variable(name, recursive)).collect();
        block.declarations.extend(locals.iter().copied().map(plain));
        self.equations(equations, &mut block.equations);
        self.definable.release(mark);
        if !recursive {
            names.iter().zip(locals).for_each(|((name, _), local)| self.readable.bind(&name.text, local));
        }
    }

    pub(super) fn let_expression(&mut self, definitions: &tree::Let, body: &tree::Expr) -> Inferred {
        self.scoped(|typer| {
            let mut block = Box::<Block>::default();
            typer.add_let(&definitions.equations, definitions.recursive, &mut block);
            typer.ending_in(block, body)
        })
    }

    pub(super) fn block_expression(&mut self, block: &tree::Block, body: &tree::Expr) -> Inferred {
        self.scoped(|typer| {
            for (name, _) in Defined::by_block(block).names {
                typer.undeclared(name, "the equations in an expression define its own variables only");
            }
            let block = Box::new(typer.open_block(block));
            typer.ending_in(block, body)
        })
    }

    fn ending_in(&mut self, block: Box<Block>, body: &tree::Expr) -> Inferred {
        let body = Box::new(self.expression(body));
        let ty = Ty::behind(&body.ty);
        (ExprKind::Let(block, body), ty)
    }

    pub(super) fn control_expression(&mut self, equation: &tree::Equation) -> Inferred {
        let (ty, span) = (self.fresh(), equation.span);
        let local = self.new_local(None, span, ty, Role::Variable);
        let emits = matches!(*equation.kind, tree::EquationKind::Present { otherwise: None, init: None, .. });
        let result = Pattern { kind: PatternKind::Local(local), ty: ty.placeholder(), span };
        let mut block = Block { declarations: vec![plain(local)], equations: Vec::new() };
        let outer = self.result.replace((result, emits));
        self.scoped(|typer| typer.add_let(std::slice::from_ref(equation), false, &mut block));
        self.result = outer;
        (ExprKind::Let(Box::new(block), Box::new(typed(ExprKind::Local(local), ty, span))), ty)
    }

    pub(super) fn block(&mut self, block: &tree::Block) -> Block {
        self.scoped(|typer| typer.open_block(block))
    }

    /// Leaves its names in scope.
    pub(super) fn open_block(&mut self, written: &tree::Block) -> Block {
        let mut block = Block::default();
        let mut declared = HashMap::new();
        for preamble in &written.preamble {
            match preamble {
                Preamble::Let(definitions) => self.add_let(&definitions.equations, definitions.recursive, &mut block),
                Preamble::Local(declarations) => {
                    for declaration in declarations {
                        let name = &declaration.name;
                        if let Some(first) = declared.insert(name.text.as_str(), name.span) {
                            let error = Diagnostic::error(
                                Class::Scope,
                                name.span,
                                format!("`{}` is declared twice", name.text),
                            );
                            self.report(error.label(first, "first declared here"));
                        }
                        self.declaration(declaration, &mut block);
                    }
                }
            }
        }
        self.equations(&written.equations, &mut block.equations);
        block
    }

    fn declaration(&mut self, declaration: &tree::Declaration, block: &mut Block) {
        let tree::Declaration { name, default, init, combine } = declaration;
        let ty = self.fresh();
        let mut constant = |value: &tree::Expr, role: &str| {
            let (typed, usage) = self.measure(|typer| typer.expect(value, ty, Why::Role(role)));
            self.require_static(usage, value.span, role);
            typed
        };
        let default = default.as_ref().map(|value| constant(value, "a default"));
        let init = init.as_ref().map(|value| constant(value, "the initial value of a `local`"));
        let combine = combine.as_ref().map(|written| {
            let (function, usage) = self.measure(|typer| typer.expression(written));
            self.require_static(usage, written.span, "the function after `with`");
            let partial = self.store().function(Function::new(Kind::Any, ty, ty));
            let expected = self.store().function(Function::new(Kind::Any, ty, partial));
            let compared = self.accept_function(&function, expected, Why::Role("the function after `with`"));
            self.need_discrete(written.span, "this function", compared, Usage { varying: Some(written.span), ..usage });
            function
        });
        let local = self.variable(name, true);
        self.unify(name.span, self.local_type(local), ty, Why::Variable(&name.text));
        block.declarations.push(Declaration { local, default, combine });
        if let Some(value) = init {
            let span = name.span.to(value.span);
            self.require(Construct::Stateful, span, "`init`");
            block.equations.push(Equation { kind: EquationKind::Init(local, value), span });
        }
    }

    pub(super) fn forall(&mut self, written: &tree::Forall, span: Span) -> EquationKind {
        let count = self.fresh();
        let mut forall = Forall {
            count: count.size_placeholder(),
            indices: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            accumulators: Vec::new(),
            body: Block::default(),
        };
        let mut binder = Binder::new(Role::Bound);
        // Ranges first, so that an array of another size is what gets the blame.
        let (ranges, arrays): (Vec<_>, Vec<_>) =
            written.iterators.iter().partition(|(_, iteration)| matches!(iteration, Iteration::Range(..)));
        if ranges.is_empty() && arrays.iter().all(|(_, iteration)| matches!(iteration, Iteration::Out(_))) {
            let error = Diagnostic::error(Class::Type, span, "nothing says how often this loop runs");
            self.report(error.help("add a range, as in `i in 0 .. (n - 1)`"));
        }
        for (name, iteration) in ranges.into_iter().chain(arrays) {
            self.iterator(name, iteration, count, &mut binder, &mut forall);
        }
        for (name, first) in &written.accumulators {
            let local = self.defined(name);
            forall.accumulators.push((local, self.expect(first, self.local_type(local), Why::Variable(&name.text))));
        }
        forall.body = self.scoped(|typer| {
            typer.reveal(&binder, 0);
            let outer = typer.accumulators.len();
            typer.accumulators.extend(forall.accumulators.iter().map(|(local, _)| *local));
            let mut own = HashSet::new();
            for local in forall.outputs.iter().map(|(element, _)| *element).chain(typer.accumulators[outer..].to_vec())
            {
                let name = typer.local(local).name.clone().unwrap_or_default();
                typer.definable.bind(&name, local);
                typer.readable.bind(&name, local);
                own.insert(name);
            }
            for (name, is_sum) in Defined::by_block(&written.body).names {
                if !is_sum && !own.contains(&name.text) {
                    typer.undeclared(name, "it is neither an `out` nor an accumulator of this loop");
                }
            }
            let body = typer.open_block(&written.body);
            typer.accumulators.truncate(outer);
            body
        });
        EquationKind::Forall(Box::new(forall))
    }

    fn iterator(&mut self, name: &Name, iteration: &Iteration, count: Ty, binder: &mut Binder, forall: &mut Forall) {
        let element = if let Iteration::Range(..) = iteration { Ty::INT } else { self.fresh() };
        let local = self.bind_name(name, element, binder);
        let array = self.store().term(Head::Array, &[element, count]);
        match iteration {
            Iteration::Range(first, last) => {
                let [(start, first_size), (_, last_size)] =
                    [first, last].map(|bound| self.size(bound, "the bound of a loop"));
                let size = self.range_size(first_size, last_size);
                let range = self.store().term(Head::Array, &[Ty::INT, size]);
                self.unify(first.span.to(last.span), range, array, Why::Role("a further range of this loop"));
                forall.indices.push((local, start));
            }
            Iteration::In(input) => {
                self.later.open_sizes.push((count, input.span));
                forall.inputs.push((local, self.expect(input, array, Why::Role("an array that this loop reads"))));
            }
            Iteration::Out(output) => {
                self.roles[local.0 as usize] = Role::Variable;
                let whole = self.defined(output);
                self.unify(output.span, array, self.local_type(whole), Why::Variable(&output.text));
                forall.outputs.push((local, whole));
            }
        }
    }
}
