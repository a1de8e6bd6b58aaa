//! The CSV reader never panics, and whatever it reads agrees with itself.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    assert_ne!(zelus_fmi_host::compare_csv_with_itself(bytes), Some(false));
});
