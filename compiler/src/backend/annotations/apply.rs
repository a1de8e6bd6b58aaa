//! Gives the ports of a model what the annotations say of them.

use super::{Annotation, Annotations, Item, Setting, error, with_suggestion};
use crate::backend::flat::{Const, Expr, Op, Scalar};
use crate::backend::inline::{Inlined, Port};
use crate::backend::interface::start_values;
use crate::diagnostic::Diagnostic;
use crate::model::{Role, Value, ValueType};
use rustc_hash::{FxHashMap, FxHashSet};

fn dotted(port: &Port) -> String {
    port.path.iter().map(|part| part.name.as_str()).collect::<Vec<_>>().join(".")
}

impl Annotations {
    pub fn apply(&self, model: &mut Inlined) -> Result<(), Vec<Diagnostic>> {
        // The ports that have a name as some part of their path, and which part that is.
        let mut with_part: FxHashMap<String, Vec<(usize, usize)>> = FxHashMap::default();
        for (at, port) in model.ports.iter().enumerate() {
            for (depth, part) in port.path.iter().enumerate().filter(|(_, part)| self.mention(&part.name)) {
                with_part.entry(part.name.clone()).or_default().push((at, depth));
            }
        }
        let mut errors = Vec::new();
        let mut unstarted: FxHashSet<usize> =
            (0..model.ports.len()).filter(|at| model.ports[*at].role == Role::Input).collect();
        for annotation in &self.variables {
            let candidates = with_part.get(&annotation.subject[0]).map_or(&[][..], Vec::as_slice);
            let ports =
                subjects(annotation, candidates, &model.ports).map_err(|error| errors.push(*error)).unwrap_or_default();
            for item in annotation.items.iter().filter(|_| !ports.is_empty()) {
                if item.key == "start" {
                    ports.iter().for_each(|port| _ = unstarted.remove(port));
                }
                // A key that is given for a record is for those of its fields that can take it.
                let refusals: Vec<String> = ports.iter().filter_map(|&port| set(model, port, item).err()).collect();
                if refusals.len() == ports.len() {
                    errors.push(error(item.span, format!("`{}` {}", dotted(&model.ports[ports[0]]), refusals[0])));
                }
            }
        }
        unstarted.into_iter().for_each(|port| start_within_bounds(model, port));
        for port in &model.ports {
            errors
                .extend(check_bounds(model, port).map(|fault| error(port.span, format!("`{}` {fault}", dotted(port)))));
        }
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
}

/// The ports whose path starts with the subject. If there are none, those that have it further in: `v` then stands for
/// `ball.v` and `ball_2.v`. If there are none either, it belongs to a node that is not exported, or it is misspelt.
fn subjects(
    annotation: &Annotation,
    candidates: &[(usize, usize)],
    ports: &[Port],
) -> Result<Vec<usize>, Box<Diagnostic>> {
    let named = |&&(at, depth): &&(usize, usize)| {
        ports[at].path[depth..].iter().map(|part| &part.name).take(annotation.subject.len()).eq(&annotation.subject)
    };
    let is_top = candidates.iter().filter(named).any(|(_, depth)| *depth == 0);
    let found: Vec<usize> =
        candidates.iter().filter(named).filter(|(_, depth)| *depth == 0 || !is_top).map(|(at, _)| *at).collect();
    let siblings: Vec<String> =
        candidates.iter().filter(|(_, depth)| *depth == 0).map(|(at, _)| dotted(&ports[*at])).collect();
    let is_module = annotation.subject[0].starts_with(|c: char| c.is_ascii_uppercase());
    if found.is_empty() && !siblings.is_empty() && !is_module {
        let name = annotation.subject.join(".");
        let unknown = error(annotation.span, format!("the model has no variable `{name}`"));
        return Err(with_suggestion(unknown, &name, siblings.iter().map(String::as_str)).into());
    }
    Ok(found)
}

/// Fails with what to say after the name of the port.
fn set(model: &mut Inlined, port: usize, Item { key, value, .. }: &Item) -> Result<(), String> {
    let port = &mut model.ports[port];
    let ty = model.system.cells[port.cell.0].ty;
    let typed = || {
        let item = |items: &[String]| items.iter().position(|item| *value == Setting::Word(item.clone()));
        let typed = match port.ty {
            ValueType::Enumeration(at) => {
                item(&model.enumerations[at].items).map(|position| Const::Int(position as i64))
            }
            _ => value.as_scalar(ty),
        };
        typed.ok_or_else(|| format!("is not of the type of this `{key}`"))
    };
    let text = || if let Setting::Text(text) = value { Some(text.clone()) } else { None };
    match (key.as_str(), port.role) {
        ("unit" | "nominal", _) if ty != Scalar::Float => return Err(format!("is not a float, so it has no `{key}`")),
        ("unit", _) => port.attributes.unit = text().filter(|unit| !unit.is_empty()),
        ("description", _) => port.attributes.description = text(),
        ("nominal", _) => port.attributes.nominal = value.number(),
        ("min", _) => port.attributes.min = Some(Value::from(&typed()?)),
        ("max", _) => port.attributes.max = Some(Value::from(&typed()?)),
        ("start", Role::Constant) if start_is(&model.system.cells[port.cell.0].update.value, typed()?) => {}
        ("start" | "tunable", Role::Constant) => {
            return Err("is static or gives a size, so it is fixed at export".into());
        }
        ("start", _) => {
            let cell = port.start_cell().ok_or("is computed by the model, so it cannot be given a `start`")?;
            model.system.cells[cell.0].update.value = Expr::constant(typed()?);
        }
        ("parameter", Role::Input) => port.role = Role::Parameter { tunable: false },
        ("parameter", Role::Parameter { .. } | Role::Constant) => {}
        ("tunable", Role::Input | Role::Parameter { .. }) => port.role = Role::Parameter { tunable: true },
        (_, Role::Calculated { .. }) => return Err("is calculated from other parameters: annotate those".into()),
        _ => {
            return Err(format!(
                "is neither an input nor a global constant, so it cannot be a{} parameter",
                if key == "tunable" { " tunable" } else { "" }
            ));
        }
    }
    Ok(())
}

/// A static parameter of the exported node gets its value from its `start`.
fn start_is(default: &Expr, start: Const) -> bool {
    default.as_const() == Some(&start)
}

/// An input without a `start` starts at 0, or at the bound that is nearest to 0.
fn start_within_bounds(model: &mut Inlined, port: usize) {
    let Port { attributes, cell, .. } = &model.ports[port];
    let start = &mut model.system.cells[cell.0].update.value;
    for (bound, towards) in [(&attributes.min, Op::Max), (&attributes.max, Op::Min)] {
        match bound {
            Some(Value::Float(bound)) => *start = start.binary(towards, &Expr::float(*bound)),
            Some(Value::Int(bound)) if start.ty == Scalar::Int => *start = start.binary(towards, &Expr::int(*bound)),
            _ => {}
        }
    }
}

fn check_bounds(model: &Inlined, port: &Port) -> Option<String> {
    let number = |bound: &Option<Value>, otherwise: f64| match bound {
        Some(Value::Float(value)) => *value,
        Some(Value::Int(value)) => *value as f64,
        _ => otherwise,
    };
    let (min, max) = (number(&port.attributes.min, f64::NEG_INFINITY), number(&port.attributes.max, f64::INFINITY));
    if min > max {
        return Some(format!("has a `min` of {min}, above its `max` of {max}"));
    }
    let cell = port.start_cell().filter(|_| min.is_finite() || max.is_finite());
    let outside = start_values(model, cell?).iter().map(Const::float).find(|start| *start < min || *start > max)?;
    Some(format!("starts at {outside}, outside its bounds: give it a `start` between its `min` and its `max`"))
}
