//! Any bytes as a table, alone and joined to itself.
#![no_main]

use llgp_table::{ReadOptions, Selection, Table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(table) = Table::read(bytes, &ReadOptions::default()) else { return };
    if let Ok(frame) = Selection::default().apply(&table) {
        for input in &frame.inputs {
            assert!(
                input.values.len() == table.rows()
                    && input.values.iter().all(|value| value.is_finite())
            );
            input.cells(input.values[0]);
        }
    }
    if let Ok((joined, _)) = Selection::default().join(&[("a", &table), ("b", &table)]) {
        assert_eq!(joined.rows(), table.rows());
    }
});
