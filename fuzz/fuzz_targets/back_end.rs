//! A program that passes the checks becomes a model, or is refused for a reason other than a cycle.
//!
//!     mkdir -p fuzz/corpus/back_end
//!     cargo +nightly fuzz run -s none back_end fuzz/corpus/back_end tests/conformance examples -- -dict=fuzz/zelus.dict

#![no_main]

mod mutator;

use zelus_compiler::{CheckOptions, ModelError, NoModules, check};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(checked) = check("model.zls", bytes, &mut NoModules, &CheckOptions::default()) else { return };
    if let Err(ModelError::Refused(errors)) = checked.model(&Default::default()) {
        let message = errors[0].render(checked.sources(), false);
        assert_ne!(errors[0].class.name(), "causality", "{message}");
    }
});
