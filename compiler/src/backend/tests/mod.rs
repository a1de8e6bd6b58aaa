mod differential;
mod generator;
mod interface;
mod refusals;

use super::{ModelError, Stage};
use crate::model::{Model, ModelOptions};
use crate::{CheckOptions, Checked, NoModules, check};

fn checked_with(text: &str, options: &CheckOptions) -> Checked {
    check("model.zls", text.as_bytes(), &mut NoModules, options).unwrap_or_else(|refusal| {
        panic!("{}\n{text}", refusal.diagnostics[0].render(&refusal.sources, false));
    })
}

fn checked(text: &str) -> Checked {
    checked_with(text, &CheckOptions::default())
}

/// The model, or the messages that refuse it.
fn exported(checked: &Checked) -> Result<Model, String> {
    checked.model(&ModelOptions::default()).map_err(|error| match error {
        ModelError::Refused(errors) => errors.iter().map(|error| error.render(checked.sources(), false)).collect(),
        other => other.to_string(),
    })
}

fn model(text: &str) -> Model {
    exported(&checked(text)).unwrap_or_else(|message| panic!("{message}"))
}

#[test]
fn stages_of_a_bank_of_sawteeth() {
    let checked = checked(
        "let slope = 2.0
         let hybrid main () = total where
           rec forall i in 0 .. 2, x out levels do
                 der x = slope init float i reset up (last x -. 4.0) -> 0.0
               and total = last total +. x
               initialize last total = 0.0 done",
    );
    let print = |stage| checked.print_stage(stage, &ModelOptions::default()).unwrap();
    insta::assert_snapshot!("flat", print(Stage::Flat));
    insta::assert_snapshot!("scheduled", print(Stage::Scheduled));
}

#[test]
fn the_c_of_a_loop_does_not_grow_with_it() {
    let without_digits = |count: usize| {
        let text = include_str!("../../../../bench/rod.zls").replace("n = 1000\n", &format!("n = {count}\n"));
        model(&text).c_source.replace(|c: char| c.is_ascii_digit(), "")
    };
    assert_eq!(without_digits(100), without_digits(10_000));
}
