//! The variables that a model shows, and their names.

use super::shape::{self, Shape};
use super::value::{Tree, Value};
use super::{Fallible, Inliner, Scope};
use crate::backend::flat::{CellId, CellKind, Expr, Loops, Scalar, System, VarId};
use crate::model::{Attributes, Enumeration, NamePart, Role, ValueType};
use crate::source::Span;
use crate::typed::{Automaton, LocalId, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};

/// Instance 0 is the exported node.
pub type InstanceId = usize;

pub struct Port {
    pub path: Vec<NamePart>,
    pub role: Role,
    pub ty: ValueType,
    pub span: Span,
    /// A result, or the cell that holds it.
    pub cell: CellId,
    pub state: Option<PortState>,
    pub attributes: Attributes,
}

impl Port {
    /// The cell that holds its start value, unless the model computes that.
    pub fn start_cell(&self) -> Option<CellId> {
        match (&self.state, self.role) {
            (Some(state), _) => state.start,
            (None, Role::Input | Role::Parameter { .. } | Role::Constant) => Some(self.cell),
            _ => None,
        }
    }
}

pub struct PortState {
    pub cell: CellId,
    pub derivative: CellId,
    /// Holds a literal initial value.
    pub start: Option<CellId>,
    pub jumps: bool,
    /// Reads the variable that is the state's value after any jump.
    pub value: Expr,
}

/// An `up`.
pub struct Watched {
    pub instance: String,
    pub span: Span,
    pub cell: CellId,
}

/// A name in an instance. It is unique only once all names are known.
#[derive(Clone)]
pub struct Name {
    instance: InstanceId,
    module: Option<String>,
    text: String,
    /// All the loops around it.
    loops: Loops,
    pub span: Span,
    /// Tells two things of one name apart.
    number: usize,
}

impl Name {
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// One scalar, or one array of scalars, in a value.
pub struct Leaf {
    /// The first part has no name: it holds the dimensions of the value itself.
    pub suffix: Vec<NamePart>,
    pub ty: ValueType,
    pub var: VarId,
    /// Whether it is the presence of an event or a signal.
    pub is_presence: bool,
    /// Whether the signals that it is in are present.
    pub present: Expr,
    /// Whether the constructors that it is an argument of are the ones in use.
    pub selected: Expr,
}

#[derive(Default)]
pub struct Ports {
    /// Instance `n` is at `n - 1`.
    instances: Vec<Name>,
    /// Each with its suffix as its path.
    ports: Vec<(Name, Port)>,
    guards: Vec<(InstanceId, Span, CellId)>,
    enumerations: Vec<Enumeration>,
    enumeration_of: FxHashMap<Span, usize>,
    enumeration_of_type: FxHashMap<TypeId, usize>,
    /// The states that are variables of the exported node, with where they are in `ports`.
    root_states: FxHashMap<LocalId, usize>,
    /// The variables of the exported node that are its outputs.
    pub results: FxHashSet<LocalId>,
    /// The string variables that await the path of an instance.
    spellings: Vec<(VarId, InstanceId)>,
    names: usize,
}

pub fn part(name: impl Into<String>) -> NamePart {
    NamePart { name: name.into(), dimensions: Vec::new() }
}

impl Inliner<'_> {
    pub(super) fn name_here(&mut self, text: &str, span: Span) -> Name {
        self.ports.names += 1;
        let (instance, loops) = (self.scope.instance, self.scope.loops.clone());
        Name { instance, module: None, text: text.into(), loops, span, number: self.ports.names }
    }

    pub(super) fn name_at_top(&mut self, module: Option<&str>, text: &str, span: Span) -> Name {
        Name { instance: 0, module: module.map(Into::into), loops: [].into(), ..self.name_here(text, span) }
    }

    /// A curve goes by its label alone, whichever instance draws it.
    pub(super) fn name_of_curve(&mut self, label: &str) -> Name {
        Name { instance: 0, ..self.name_here(if label.is_empty() { "curve" } else { label }, self.span) }
    }

    pub(super) fn new_instance(&mut self, node: &str) -> InstanceId {
        if self.scope.hidden {
            return self.scope.instance;
        }
        let name = self.name_here(node, self.span);
        self.ports.instances.push(name);
        self.ports.instances.len()
    }

    pub(super) fn leaves(&mut self, shape: &Shape, tree: &Tree<VarId>) -> Vec<Leaf> {
        let yes = Expr::bool(true);
        let whole = Leaf {
            suffix: vec![part("")],
            ty: ValueType::Bool,
            var: VarId(0),
            is_presence: false,
            present: yes.clone(),
            selected: yes,
        };
        let mut leaves = Vec::new();
        self.gather(shape, tree, whole, &mut leaves);
        leaves
    }

    fn gather(&mut self, shape: &Shape, tree: &Tree<VarId>, mut leaf: Leaf, leaves: &mut Vec<Leaf>) {
        let member = |name: Option<String>| Leaf {
            suffix: leaf.suffix.iter().cloned().chain(name.map(part)).collect(),
            present: leaf.present.clone(),
            selected: leaf.selected.clone(),
            ..leaf
        };
        let members = |this: &Self, id: &TypeId| shape::members(&this.program.types[id.0 as usize]);
        let flag = |this: &Self, tree: &Tree<VarId>| {
            if let Tree::Leaf(var, _) = tree { this.read_var(*var) } else { Expr::bool(true) }
        };
        match (shape, tree) {
            (Shape::Scalar(ty), Tree::Leaf(var, _)) => leaves.push(Leaf { ty: value_type(*ty), var: *var, ..leaf }),
            (Shape::Zero, Tree::Leaf(var, _)) => {
                leaves.push(Leaf { ty: ValueType::Bool, var: *var, is_presence: true, ..leaf })
            }
            (Shape::Enumeration(id), Tree::Leaf(var, _)) => {
                leaves.push(Leaf { ty: self.enumeration(*id), var: *var, ..leaf })
            }
            (Shape::Tuple(shapes), Tree::Tuple(trees)) => {
                for (at, (shape, tree)) in shapes.iter().zip(trees).enumerate() {
                    self.gather(shape, tree, member((shapes.len() > 1).then(|| format!("_{}", at + 1))), leaves);
                }
            }
            (Shape::Record(id, shapes), Tree::Tuple(trees)) => {
                for ((shape, tree), field) in shapes.iter().zip(trees).zip(members(self, id)) {
                    self.gather(shape, tree, member(Some(field)), leaves);
                }
            }
            (Shape::Variant(id, shapes), Tree::Tuple(trees)) => {
                self.gather(&Shape::Enumeration(*id), &trees[0], member(Some("tag".into())), leaves);
                for (at, ((shape, tree), case)) in shapes.iter().zip(&trees[1..]).zip(members(self, id)).enumerate() {
                    let selected = leaf.selected.and(&flag(self, &trees[0]).equals(&Expr::int(at as i64)));
                    self.gather(shape, tree, Leaf { selected, ..member(Some(case)) }, leaves);
                }
            }
            (Shape::Signal(shape), Tree::Tuple(trees)) => {
                self.gather(&Shape::Zero, &trees[0], member(None), leaves);
                let present = leaf.present.and(&flag(self, &trees[0]));
                self.gather(shape, &trees[1], Leaf { present, ..member(Some("value".into())) }, leaves);
            }
            (Shape::Array(_, shape), Tree::Array(of, tree)) => {
                leaf.suffix.last_mut().into_iter().for_each(|last| last.dimensions.push(of.count as usize));
                self.gather(shape, tree, leaf, leaves);
            }
            _ => {}
        }
    }

    fn enumeration(&mut self, id: TypeId) -> ValueType {
        let Ports { enumerations, enumeration_of_type, .. } = &mut self.ports;
        ValueType::Enumeration(*enumeration_of_type.entry(id).or_insert_with(|| {
            let definition = &self.program.types[id.0 as usize];
            enumerations.push(Enumeration { name: definition.name.clone(), items: shape::members(definition) });
            enumerations.len() - 1
        }))
    }

    pub(super) fn show(&mut self, name: &Name, leaf: &Leaf, role: Role, cell: CellId) {
        self.add_port(name.clone(), leaf.suffix.clone(), role, leaf.ty, cell);
    }

    fn add_port(&mut self, name: Name, path: Vec<NamePart>, role: Role, ty: ValueType, cell: CellId) -> &mut Port {
        let port = Port { path, role, ty, span: name.span, cell, state: None, attributes: Attributes::default() };
        &mut self.ports.ports.push_mut((name, port)).1
    }

    fn result(&mut self, name: &str, value: Expr) -> CellId {
        let cell = self.cell(name, CellKind::Result, value.ty);
        self.update(cell, &Expr::bool(true), value);
        cell
    }

    /// Shows a value of the present scope. It keeps its latest value while the scope does not run.
    pub(super) fn show_value(&mut self, name: &Name, shape: &Shape, value: &Value, role: Role) -> Fallible<()> {
        let tree = self.computed(&name.text, value)?;
        for mut leaf in self.leaves(shape, &tree) {
            let (value, loops) = (self.read_var(leaf.var), self.system.vars[leaf.var.0].loops.clone());
            self.within(Scope { loops, ..self.scope.clone() }, |this| {
                let mut when = this.scope.clock.and(&leaf.present);
                let (latest_cell, latest) =
                    this.register(&name.text, if leaf.is_presence { Scalar::Int } else { value.ty });
                let mut value = value;
                if leaf.is_presence {
                    (when, value) = (when.and(&value), latest.plus(&Expr::int(1)));
                    leaf.suffix.push(part("count"));
                    leaf.ty = ValueType::Int;
                }
                this.update(latest_cell, &when, value.clone());
                let cell = this.result(&name.text, Expr::select(&when, &value, &latest));
                this.show(name, &leaf, role, cell);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The variable whose name `local` goes by.
    fn outermost(&self, local: LocalId) -> LocalId {
        self.frame.gathered_in.get(&local).map_or(local, |array| self.outermost(*array))
    }

    /// An annotation is how the user asks to see a variable that is neither an output nor a state.
    pub(super) fn show_if_annotated(&mut self, local: LocalId, value: &Value) -> Fallible<()> {
        let variable = self.frame.local(local);
        match &variable.name {
            Some(text)
                if self.frame.is_root
                    && !self.scope.hidden
                    && self.annotations.mention(text)
                    && !self.is_shown(local) =>
            {
                let (name, shape) = (self.name_here(text, variable.span), self.shape(&variable.ty)?);
                self.show_value(&name, &shape, value, Role::Local)
            }
            _ => Ok(()),
        }
    }

    fn is_shown(&self, local: LocalId) -> bool {
        self.ports.results.contains(&local) || self.ports.root_states.contains_key(&local)
    }

    pub(super) fn show_state(&mut self, local: LocalId, state: PortState) {
        let outermost = self.outermost(local);
        let name = self.name_here(self.name_of(outermost), self.frame.local(local).span);
        let cell = self.result(&name.text, Expr::select(&self.scope.clock, &state.value, &self.read_cell(state.cell)));
        if self.frame.is_root {
            // An array that several loops define, each in its own mode, is none of their states.
            let alone = self.scope.clock.is(true) && !self.ports.root_states.contains_key(&outermost);
            self.ports.root_states.extend(alone.then_some((outermost, self.ports.ports.len())));
        }
        self.add_port(name, vec![part("")], Role::Local, ValueType::Float, cell).state = Some(state);
    }

    /// Makes an output of the state that `local` is, if it is one.
    pub(super) fn promote_state(&mut self, local: LocalId, name: &Name) -> bool {
        let Some(at) = self.ports.root_states.remove(&local) else { return false };
        let (state_name, port) = &mut self.ports.ports[at];
        (state_name.number, port.role) = (name.number, Role::Output);
        true
    }

    /// Shows which state runs, and gives the one that ran before.
    pub(super) fn show_automaton(&mut self, automaton: &Automaton, running: &Expr) -> Expr {
        let (latest_cell, latest) = self.register("active_state", Scalar::Int);
        self.update(latest_cell, &self.scope.clock.clone(), running.clone());
        if self.scope.hidden {
            return latest;
        }
        let Ports { enumerations, enumeration_of, .. } = &mut self.ports;
        let enumeration = *enumeration_of.entry(self.span).or_insert_with(|| {
            let items = automaton.states.iter().map(|state| state.name.clone()).collect();
            enumerations.push(Enumeration { name: format!("{}_states", self.frame.global.name), items });
            enumerations.len() - 1
        });
        let (name, cell) = (self.name_here("state", self.span), self.result("state", latest.clone()));
        // A name of the user's comes first.
        let name = Name { number: name.number + usize::MAX / 2, ..name };
        self.add_port(name, vec![part("")], Role::Local, ValueType::Enumeration(enumeration), cell);
        latest
    }

    pub(super) fn show_guard(&mut self, cell: CellId) {
        self.ports.guards.extend((!self.scope.hidden).then_some((self.scope.instance, self.span, cell)));
    }
}

fn value_type(ty: Scalar) -> ValueType {
    match ty {
        Scalar::Bool => ValueType::Bool,
        Scalar::Int => ValueType::Int,
        Scalar::Float => ValueType::Float,
        Scalar::String => ValueType::String,
    }
}

/// Hands out `x`, then `x_2`, `x_3` and so on, in each namespace.
#[derive(Default)]
struct Namespaces {
    /// For each name that is taken, the highest number that has been tried after it.
    taken: FxHashMap<(InstanceId, String), usize>,
}

impl Namespaces {
    fn claim(&mut self, within: InstanceId, wanted: &str) -> String {
        let mut name = wanted.to_string();
        while self.taken.contains_key(&(within, name.clone())) {
            let tried = self.taken.entry((within, wanted.into())).or_default();
            *tried += 1;
            name = format!("{wanted}_{tried}");
        }
        self.taken.insert((within, name.clone()), 1);
        name
    }
}

impl Ports {
    pub fn spell_instance_in(&mut self, var: VarId, instance: InstanceId) {
        self.spellings.push((var, instance));
    }

    /// Empty for the exported node.
    fn instance_path(&self, instance: InstanceId) -> String {
        let path = instance.checked_sub(1).map_or_else(Vec::new, |at| self.path(&self.instances[at]));
        path.into_iter().map(|part| part.name).collect::<Vec<_>>().join(".")
    }

    /// Gives each port its whole path. Names clash only within an instance, where the first in the source keeps its own.
    pub fn finish(mut self, node: &str, system: &mut System) -> (Vec<Port>, Vec<Watched>, Vec<Enumeration>) {
        self.ports.sort_by_key(|(name, port)| match port.role {
            Role::Input => (0, 0, Span::default(), name.number),
            Role::Output => (1, 0, Span::default(), name.number),
            Role::Local | Role::Curve => (3 + name.number / (usize::MAX / 2), name.instance, name.span, name.number),
            _ => (2, 0, name.span, name.number),
        });
        let mut namespaces = Namespaces::default();
        let mut texts = FxHashMap::default();
        let mut claim = |name: &Name| {
            let text =
                || if name.module.is_some() { name.text.clone() } else { namespaces.claim(name.instance, &name.text) };
            texts.entry(name.number).or_insert_with(text).clone()
        };
        let own_texts: Vec<String> = self.ports.iter().map(|(name, _)| claim(name)).collect();

        // An instance and a scalar may share a name, since `x` and `x.y` differ. An instance and a record may not.
        let mut namespaces = Namespaces::default();
        for ((name, _), text) in self.ports.iter().zip(&own_texts).filter(|((_, port), _)| port.path.len() > 1) {
            namespaces.taken.insert((name.instance, text.clone()), 1);
        }
        let mut in_source_order: Vec<&mut Name> = self.instances.iter_mut().collect();
        in_source_order.sort_by_key(|name| (name.span.file, name.span.start, name.number));
        in_source_order.into_iter().for_each(|name| name.text = namespaces.claim(name.instance, &name.text));

        let ports = std::mem::take(&mut self.ports).into_iter().zip(own_texts).map(|((name, mut port), text)| {
            let mut path = self.path(&Name { text, ..name });
            let mut suffix = port.path.into_iter();
            path.last_mut()
                .into_iter()
                .zip(suffix.next())
                .for_each(|(last, whole)| last.dimensions.extend(whole.dimensions));
            port.path = path.into_iter().chain(suffix).collect();
            port
        });
        let ports = ports.collect();
        self.guards.sort_by_key(|&(instance, span, _)| (instance, span));
        let watched = self.guards.iter().map(|&(instance, span, cell)| Watched {
            instance: self.instance_path(instance),
            span,
            cell,
        });
        let watched = watched.collect();
        for &(var, instance) in &self.spellings {
            let path = format!("{node}.{}", self.instance_path(instance));
            system.vars[var.0].definition.value = super::primitives::text(path.trim_end_matches('.'));
        }
        let mut namespaces = Namespaces::default();
        self.enumerations.iter_mut().for_each(|enumeration| enumeration.name = namespaces.claim(0, &enumeration.name));
        (ports, watched, self.enumerations)
    }

    /// Each part has the dimensions of the loops between it and the part before.
    fn path(&self, name: &Name) -> Vec<NamePart> {
        let parent = |name: &Name| name.instance.checked_sub(1).map(|at| &self.instances[at]);
        let own_part = |name: &Name| {
            let loops = &name.loops[parent(name).map_or(0, |parent| parent.loops.len())..];
            NamePart { name: name.text.clone(), dimensions: loops.iter().map(|of| of.count as usize).collect() }
        };
        let mut path: Vec<NamePart> = std::iter::successors(Some(name), |name| parent(name)).map(own_part).collect();
        path.extend(name.module.clone().map(part));
        path.reverse();
        path
    }
}
