//! Any bytes as a table, alone and joined to itself. The last byte picks an option.
#![no_main]

use llgp_table::{Decimal, ReadOptions, Selection, Table};

const PATTERNS: [&str; 5] = ["serial", "%s", "%Y-%j", "%Y-W%W", "%d.%m.%Y %H - %d.%m.%Y %H"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = ReadOptions::default();
    match bytes.last() {
        Some(line @ 0..5) => options.header = Some((*line).into()),
        Some(5) => options.across = true,
        Some(6) => options.decimal = Some(Decimal::Comma),
        Some(7) => {
            (options.markers, options.words) = (vec!["a=9".into()], vec![("T".into(), 0.5.into())])
        }
        Some(at @ 16..21) => options.date_format = PATTERNS[usize::from(at - 16)].parse().ok(),
        _ => {}
    }
    let Ok(table) = Table::read(bytes, &options) else { return };
    if let Ok(frame) = Selection::default().apply(&table) {
        for input in &frame.inputs {
            assert!(
                input.values.len() == table.rows()
                    && input.values.iter().all(|value| value.is_finite())
            );
            assert_eq!(input.cells(input.values[0]).len(), input.columns.len());
        }
        frame.doubt(&table);
    }
    if let Ok((joined, _)) = Selection::default().join(&[("a", &table), ("b", &table)]) {
        assert_eq!(joined.rows(), table.rows());
    }
});
