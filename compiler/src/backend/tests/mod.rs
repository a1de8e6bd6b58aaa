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
fn costly_work_on_parameters_is_not_repeated_in_the_derivatives() {
    let checked = checked(
        "let g = 9.81
         let hybrid swing (length) = x where rec der x = v init 1.0 and der v = -. sqrt (g /. length) *. sin x init 0.0
         let hybrid main () = xs where forall i in 1 .. 3, x out xs do x = swing (float i) done",
    );
    let schedule = checked.print_stage(Stage::Scheduled, &ModelOptions::default()).unwrap();
    let (before, derivatives) = schedule.split_once("\nderivatives:").unwrap();
    assert!(before.contains("sqrt") && derivatives.contains("sin") && !derivatives.contains("sqrt"), "{schedule}");
}
