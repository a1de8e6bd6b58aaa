//! Any bytes are either refused with messages that can be drawn, or checked and printed.
//!
//!     mkdir -p fuzz/corpus/front_end
//!     cargo +nightly fuzz run -s none front_end fuzz/corpus/front_end tests/conformance -- -dict=fuzz/zelus.dict

#![no_main]

mod mutator;

use zelus_compiler::{CheckOptions, Checked, NoModules, Refusal, check};

fn check_bytes(bytes: &[u8]) -> Result<Checked, Refusal> {
    check("model.zls", bytes, &mut NoModules, &CheckOptions::default())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match check_bytes(bytes) {
    Ok(checked) => {
        checked.warnings().iter().for_each(|warning| drop(warning.render(checked.sources(), false)));
        drop((checked.causality_signatures(), checked.initialization_signatures()));
        match check_bytes(checked.print_syntax().as_bytes()) {
            Ok(reread) => assert_eq!(reread.print_typed(), checked.print_typed()),
            // The printer's parentheses count as nesting.
            Err(refusal) => assert_eq!(refusal.diagnostics[0].class.name(), "limit", "{}", checked.print_syntax()),
        }
    }
    Err(refusal) => {
        assert!(!refusal.diagnostics.is_empty());
        for diagnostic in &refusal.diagnostics {
            drop((diagnostic.render(&refusal.sources, false), diagnostic.to_json(&refusal.sources)));
        }
    }
});
