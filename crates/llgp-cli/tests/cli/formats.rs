//! Parquet, workbooks and maps. `python/tests/test_formats.py` opens them with other programs.

use crate::{Desk, numbers};

fn assert_refused(desk: &Desk, call: &str, cause: &str) {
    let out = call.rsplit(' ').next().unwrap();
    desk.write(out, "old");
    let run = desk.pipe(call, "");
    assert!(run.code == Some(2) && run.stderr.contains(cause), "{call}: {run:?}");
    assert_eq!(desk.read(out), "old");
}

/// With a model of two inputs in `map.llgp`, and one of three in `box.llgp`.
fn with_maps() -> Desk {
    let row = |at: u32| {
        let [x, y, z] = [0.37, 0.61, 0.83].map(|step| (f64::from(at * at) * step).sin());
        format!("{x},{},{z},{}\n", 200.0 * y, x + y * z)
    };
    let desk = Desk::new();
    desk.write("soil.csv", &format!("x,y,z,zinc\n{}", String::from_iter((0..40).map(row))));
    desk.ok("fit soil.csv --x x,y --y zinc --kernel rbf -o map.llgp", "");
    desk.ok("fit soil.csv --x x,y,z --kernel rbf -o box.llgp", "");
    desk
}

#[test]
fn what_is_written_is_read_again() {
    let desk = Desk::new();
    let csv = desk.ok("fill sines.csv --kernel rbf", "").stdout;
    for name in ["out.parquet", "out.PQ", "out.xlsx"] {
        desk.ok(&format!("fill sines.csv --kernel rbf -o {name}"), "");
        let again = desk.ok(&format!("fill {name} --y a --kernel rbf"), "").stdout;
        for column in ["t", "a", "b", "b_sd"] {
            let bits = |table| Vec::from_iter(numbers(table, column).into_iter().map(f64::to_bits));
            assert_eq!(bits(&again), bits(&csv), "{name}, {column}");
        }
    }
}

#[test]
fn what_a_sheet_cannot_hold_is_refused() {
    let desk = Desk::new();
    desk.ok("fit sines.csv --kernel rbf -o m.llgp", "");
    desk.write("long.csv", &format!("t,a,note\n1,1,{}\n2,3,\n3,2,\n", "x".repeat(40_000)));
    for (call, cause) in [
        ("predict m.llgp --every 1 --from 1 --to 1048576 -o out.xlsx", "holds 1048575 rows"),
        ("sample m.llgp --every 0.01 -n 2000 -o out.xlsx", "holds 1048575 rows"),
        ("fill sines.csv --every 0.000005 -o out.xlsx", "holds 1048575 rows"),
        ("fill long.csv --kernel rbf -o out.xlsx", "one of `note` has more"),
    ] {
        assert_refused(&desk, call, cause);
    }
}

#[test]
fn a_map_may_be_a_slice_of_three_inputs() {
    let desk = with_maps();
    let run = desk.ok("predict box.llgp --every 0.5 --from 0,7,0 --to 1,7,2 -o map.tif", "");
    assert!(run.stderr.contains("3 × 5 pixels, with `x` to the east and `z` to the north"));
}

#[test]
fn queries_that_make_no_map_are_refused() {
    let desk = with_maps();
    desk.ok("fit sines.csv --kernel rbf -o line.llgp", "");
    let days = "day,z,a\n2024-01-01,1,1\n2024-01-02,1,3\n2024-01-01,2,2\n2024-01-03,2,5\n";
    desk.ok("fit - --x day,z --kernel rbf -o days.llgp", days);
    desk.write("sparse.csv", "x,y\n0,0\n1,1\n50,50\n");
    for (call, cause) in [
        ("line.llgp --every 1 -o map.tif", "vary along 1 input"),
        ("box.llgp --every 0.5,100,0.5 -o map.tif", "give one the same --from and --to"),
        ("days.llgp --every 1d,1 -o map.tif", "`day` is a time"),
        ("map.llgp --at soil.csv -o map.tif", "use --every"),
        ("map.llgp --at sparse.csv -o map.tif", "scattered"),
        ("map.llgp --every 0.5,10 --crs EPSG:4326 -o map.tif", "`y` runs past a pole"),
        ("map.llgp --every 0.5,10 --crs WGS84 -o map.tif", "such as EPSG:4326"),
        ("map.llgp --every 0.5,10 --crs EPSG:3857 -o map.csv", "--crs is for a map"),
    ] {
        assert_refused(&desk, &format!("predict {call}"), cause);
    }
}
