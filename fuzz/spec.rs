//! Any text as a kernel spec: what parses is displayed as itself.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(spec) = text.parse::<llgp::Spec>() {
        assert_eq!(spec.to_string().parse().as_ref(), Ok(&spec));
    }
});
