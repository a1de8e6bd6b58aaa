//! The names, roles and dependencies of a model's variables.

use super::model;
use crate::model::{Dependencies, Model, Role, Value, Variable};

fn name(variable: &Variable) -> String {
    let part = |part: &crate::model::NamePart| {
        part.dimensions.iter().fold(part.name.clone(), |name, size| format!("{name}[{size}]"))
    };
    variable.path.iter().map(part).collect::<Vec<_>>().join(".")
}

fn names(model: &Model, role: Role) -> Vec<String> {
    model.variables.iter().filter(|variable| variable.role == role).map(name).collect()
}

fn variable<'m>(model: &'m Model, wanted: &str) -> &'m Variable {
    model.variables.iter().find(|variable| name(variable) == wanted).unwrap()
}

/// `u` for a scalar, `a@2` for an element.
fn reads(model: &Model, dependencies: &Dependencies, row: usize) -> String {
    let spell = |read: &crate::model::Element| match &model.variables[read.variable as usize] {
        scalar if scalar.element_count() == 1 => name(scalar),
        array => format!("{}@{}", array.path[0].name, read.index),
    };
    dependencies.of(row).unwrap().iter().map(spell).collect::<Vec<_>>().join(" ")
}

#[test]
fn instances_are_numbered_in_the_order_of_the_source() {
    let model = model(
        "let hybrid lag u = x where rec der x = u -. x init 0.0
         let hybrid bank u = ys.(0) where forall i in 0 .. 2, y out ys do y = lag u done
         let hybrid main u = (a, lag b) where rec a = lag b and b = bank (lag u)",
    );
    assert_eq!(names(&model, Role::Output), ["a", "out2"]);
    let mut locals = names(&model, Role::Local);
    locals.sort();
    assert_eq!(locals, ["bank.lag[3].x", "lag.x", "lag_2.x", "lag_3.x"]);
    assert_eq!(reads(&model, &variable(&model, "a").dependencies, 0), "lag_2.x");
}

#[test]
fn structured_values_have_a_variable_for_each_part() {
    let model = model(
        "type point = { x : float; y : int[2] }
         type shape = Dot | Box of float * bool
         let node main ((p : point), (t : int * bool), (s : float signal), (v : shape)) = (p, r, e) where
           rec r = (t, v) and present s(w) -> do emit e = w done",
    );
    let inputs = ["p.x", "p.y[2]", "t._1", "t._2", "s.present", "s.value", "v.tag", "v.Box._1", "v.Box._2"];
    assert_eq!(names(&model, Role::Input), inputs);
    let outputs =
        ["out1.x", "out1.y[2]", "r._1._1", "r._1._2", "r._2.tag", "r._2.Box._1", "r._2.Box._2", "e.count", "e.value"];
    assert_eq!(names(&model, Role::Output), outputs);
}

#[test]
fn a_constant_is_a_parameter_unless_it_is_derived_or_gives_a_size() {
    let model = model(
        "(*@ mass tunable *)
         let half = 2
         let n = half + half
         let mass = 2.0
         let g = 9.81
         let weight = mass *. g
         let twice = 2.0 *. g
         let unused = 1.0
         let ramp () = r where forall i in 0 .. (n - 1), e out r do e = float i done
         let gains = ramp ()
         let hybrid main () = x where der x = weight +. twice +. gains.(1) init 0.0",
    );
    assert_eq!(names(&model, Role::Constant), ["half", "n"]);
    assert_eq!(names(&model, Role::Parameter { tunable: true }), ["mass"]);
    assert_eq!(names(&model, Role::Parameter { tunable: false }), ["g", "gains[4]"]);
    assert_eq!(names(&model, Role::Calculated { tunable: true }), ["weight"]);
    assert_eq!(names(&model, Role::Calculated { tunable: false }), ["twice"]);
    assert_eq!(variable(&model, "gains[4]").start, Some([0.0, 1.0, 2.0, 3.0].map(Value::Float).into()));
}

#[test]
fn a_delay_or_a_derivative_ends_a_dependency() {
    let model = model(
        "let node late u = 0.0 fby u
         let hybrid main (u, v, w) = (x, direct, held, delayed, started) where
           rec der x = u init 0.0 reset up (x -. 1.0) -> w
           and direct = x +. v
           and held = present (period (0.5 | 1.0)) -> u init w
           and delayed = present (period (1.0)) -> late u init 0.0
           and der started = 1.0 init v",
    );
    let of = |name| {
        [&variable(&model, name).dependencies, &variable(&model, name).initial_dependencies]
            .map(|list| list.of(0).map(|_| reads(&model, list, 0)))
    };
    let some = |running: &str, initial: &str| [Some(running.to_string()), Some(initial.to_string())];
    assert_eq!(of("x")[0].as_deref(), Some("x"));
    assert_eq!(of("direct"), some("v x", "v x"));
    assert_eq!(of("held"), some("u", "w"));
    assert_eq!(of("delayed"), some("", ""));
    assert_eq!(of("started"), some("started", "v"));
    let continuous: Vec<bool> = ["direct", "held"].iter().map(|name| variable(&model, name).continuous).collect();
    assert_eq!(continuous, [true, false]);
}

#[test]
fn a_stencil_depends_on_its_neighbours_and_an_unknown_index_on_all() {
    let model = model(
        "let hybrid main k = y where
           rec forall i in 0 .. 3, u out ring do der u = ring.((i + 1) mod 4) -. u init 0.0 done
           and y = ring.(k)",
    );
    let rows = &variable(&model, "ring[4]").state.as_ref().unwrap().derivative_dependencies;
    assert_eq!([0, 3].map(|row| reads(&model, rows, row)), ["ring@0 ring@1", "ring@0 ring@3"]);
    assert_eq!(reads(&model, &variable(&model, "y").dependencies, 0), "k ring@0 ring@1 ring@2 ring@3");
}

#[test]
fn annotations_reach_parts_instances_and_other_variables() {
    let model = model(
        r#"(*@ experiment stop = 2, tolerance = 1e-8 *)
           (*@ x unit = "m", nominal = 10.0 *)
           (*@ k parameter, start = -1.5, max = 0 *)
           (*@ gear start = High *)
           (*@ load min = 2.0 *)
           (*@ force description = "A \"push\"" *)
           type gear = Low | High
           let hybrid mass f = x where der x = f init 0.0
           let hybrid main (k, gear, load) = mass force where force = if gear = Low then k else load"#,
    );
    assert_eq!((model.experiment.stop, model.experiment.tolerance), (Some(2.0), Some(1e-8)));
    assert_eq!(variable(&model, "mass.x").attributes.unit.as_deref(), Some("m"));
    let k = variable(&model, "k");
    assert_eq!(
        (k.role, &k.start, &k.attributes.max),
        (Role::Parameter { tunable: false }, &Some(vec![Value::Float(-1.5)]), &Some(Value::Float(0.0)))
    );
    assert_eq!(variable(&model, "load").start, Some(vec![Value::Float(2.0)]));
    assert_eq!(variable(&model, "gear").start, Some(vec![Value::Int(1)]));
    assert_eq!(variable(&model, "force").attributes.description.as_deref(), Some("A \"push\""));
}
