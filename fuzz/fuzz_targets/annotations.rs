//! Any text in an annotation is applied to the model, or refused with messages that can be drawn.
//!
//!     cargo +nightly fuzz run -s none annotations -- -max_len=120

#![no_main]

use zelus_compiler::{CheckOptions, ModelError, NoModules, check};

const MODEL: &str = "type t = A | B\nlet g = 1.0\nlet hybrid f (u) = v where der v = u init 0.0
let hybrid main (u, (n : int * bool), (e : t), (s : string)) = x where rec x = f (y) and y = g *. u";

/// Bytes below 16 stand for these, which chance would take long to spell.
const WORDS: [&str; 16] = [
    "experiment ",
    "unit",
    "description",
    "nominal",
    "min",
    "max",
    "start",
    "parameter",
    "tunable",
    "stop",
    "step",
    "tolerance",
    "max_step",
    "true",
    " = ",
    "*) (*@ ",
];

libfuzzer_sys::fuzz_target!(|text: &str| {
    let spelt: String = text.chars().map(|c| WORDS.get(c as usize).map_or(c.into(), |word| word.to_string())).collect();
    let source = format!("(*@ {spelt} *)\n{MODEL}");
    let Ok(checked) = check("model.zls", source.as_bytes(), &mut NoModules, &CheckOptions::default()) else { return };
    if let Err(ModelError::Refused(errors)) = checked.model(&Default::default()) {
        errors.iter().for_each(|error| drop(error.render(checked.sources(), false)));
    }
});
