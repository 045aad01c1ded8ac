//! Files as agencies and loggers lay them out.

use crate::{Desk, Run, column, fills, fixture};

#[track_caller]
fn fill(name: &str, options: &str) -> Run {
    Desk::new().ok(&format!("fill - {options}"), &fixture(name))
}

#[test]
fn gaps_are_filled_along_the_right_input() {
    for (name, options, along, output, truth, slack) in [
        (
            "year-doy-hour.tsv",
            "",
            "from 2031-05-14T00:00:00 to 2031-05-15T23:00:00 in steps of 1h",
            "air",
            &[16.0, 8.0, 16.0][..],
            0.3,
        ),
        (
            "hour-in-date.txt",
            "--na -999",
            "MESS_DATUM, from 2031-05-14T00:00:00",
            "TT_TU",
            &[11.0, 12.0],
            0.3,
        ),
        ("one-date-map.csv", "", "along latitude", "dust", &[47.6, 33.9, 37.7, 49.7], 1.0),
        (
            "date-hh.txt",
            "",
            "from 2031-05-14T01:00:00 to 2031-05-16T00:00:00",
            "T",
            &[160.0, 80.0],
            3.0,
        ),
        ("minute-as-mn.csv", "", "in steps of 10min", "air", &[11.0, 10.0, 9.2], 0.3),
        ("headerless-year-month.txt", "", "in steps of 1mo", "column4", &[383.5, 376.5], 0.5),
        ("legend-above-header.txt", "", "in steps of 1d", "T", &[160.0], 3.0),
        (
            "elapsed.csv",
            "--every auto",
            "from 0:30:00 to 38:30:00 in steps of 2h",
            "density",
            &[10.0],
            0.3,
        ),
    ] {
        let run = fill(name, options);
        let fills = fills(&run.stdout, output);
        assert!(run.stderr.contains(along), "{name}: {}", run.stderr);
        assert!(
            fills.len() == truth.len()
                && fills.iter().zip(truth).all(|(a, b)| (a - b).abs() < slack),
            "{name}: {fills:?}"
        );
    }
}

#[test]
fn the_table_is_found_among_the_other_lines() {
    for (name, options, rows, outputs) in [
        (
            "buoy-two-comments.txt",
            "--na MM",
            "36 rows along YY, MM, DD, hh and mm",
            "WSPD (0 gaps), ATMP (3 gaps), WTMP (0 gaps)",
        ),
        (
            "years-across.csv",
            "--across",
            "20 rows along year",
            "Aland (1 gap), Borduria (1 gap), Carpania (1 gap), Dorne (1 gap)",
        ),
        (
            "years-across-flags.tsv",
            "--across --na :",
            "12 rows along year",
            "NR,AA (1 gap), NR,BB (1 gap), NR,CC (1 gap), NR,DD (1 gap)",
        ),
        ("rdb-widths.txt", "", "25 rows along datetime", "7_00060_00003 (2 gaps)"),
        (
            "metadata-as-wide-as-header.csv",
            "",
            "25 rows along Datum",
            "Wert (0 gaps), Wert_2 (0 gaps), Wert_3 (1 gap)",
        ),
        ("settings-rows-without-time.tsv", "", "25 rows along Timestamp", "Reading (1 gap)"),
        ("geoeas.dat", "", "25 rows along East", "Zinc (0 gaps)"),
        (
            "station-lines-above-numbers.dat",
            "--y column9",
            "24 rows along column1, column3, column4 and column5",
            "column9 (1 gap)",
        ),
        ("trailing-word.txt", "", "30 rows along yyyy and mm", "tmax (1 gap), rain (0 gaps)"),
        (
            "interval-stamps.csv",
            "",
            "30 rows along Time (CET/CEST), from 2031-05-14T00:00:00",
            "Load [MW] (1 gap)",
        ),
        ("flag-suffixes.csv", "", "30 rows along date", "tmax (1 gap), dew (0 gaps)"),
        ("toa5.dat", "", "37 rows along TIMESTAMP", "Air_Avg (2 gaps), RH (0 gaps)"),
        ("code-column-with-letter.csv", "", "30 rows along DATE", "air (1 gap)"),
    ] {
        let notes = fill(name, &format!("{options} --kernel matern32")).stderr;
        assert!(
            notes.contains(&format!("read {rows}"))
                && notes.contains(&format!("outputs: {outputs}\n")),
            "{name}: {notes}"
        );
    }
    assert_eq!(column(&fill("trailing-word.txt", "").stdout, "column5")[29], "Provisional");
}

#[test]
fn codes_are_carried_through_unless_they_are_chosen() {
    let run = fill("codes-as-outputs.csv", "--every auto");
    assert!(run.stdout.starts_with("Date,Site ID,POC,QN_3,COUNTY_CODE,dust,dust_sd\n"));
    assert_eq!(column(&run.stdout, "COUNTY_CODE"), ["035"; 25]);
    assert_eq!(column(&run.stdout, "POC")[10..14], ["1", "", "", "2"]);
    assert!(run.stderr.contains("as identifiers: Site ID, POC, COUNTY_CODE; carried through"));
    assert_eq!(fills(&fill("codes-as-outputs.csv", "--every auto --y POC").stdout, "POC").len(), 2);
}

#[test]
fn a_name_may_hold_commas() {
    let (temp, humidity) = ("Temp, C (unit 1, probe 2)", "RH, % (unit 1, probe 3)");
    for options in [
        format!("--y '{temp}'"),
        format!("--ignore '{humidity}' --log '{temp}' --bounds '{temp}=0..40'"),
        format!("--err '{temp}={humidity}'"),
    ] {
        let notes = fill("comma-in-name.csv", &options).stderr;
        assert!(notes.contains(&format!("outputs: {temp} (1 gap)\n")), "{notes}");
    }
    let both = fill("comma-in-name.csv", &format!("--y '{humidity},{temp}'")).stderr;
    assert!(both.contains(&format!("outputs: {humidity} (1 gap), {temp} (1 gap)")), "{both}");
}

#[test]
fn a_model_is_asked_and_updated_in_the_parts_of_its_time() {
    let (desk, table) = (Desk::new(), fixture("year-doy-hour.tsv"));
    for (inputs, header) in [
        ("", "Year,air,"),
        ("--x DoY,Hour", "DoY,Hour,air,"),
        ("--x Year,DoY,Hour", "Year,DoY,Hour,air,"),
    ] {
        desk.ok(&format!("fit - --y air {inputs} -o m.llgp"), &table);
        let predicted = desk.ok("predict m.llgp --at -", &table).stdout;
        assert!(
            predicted.starts_with(header)
                && (crate::numbers(&predicted, "air")[6] - 16.0).abs() < 0.3,
            "{predicted}"
        );
        assert!(
            desk.ok("update m.llgp - -o m.llgp", &table).stderr.contains("added 0 observations")
        );
    }
}

#[test]
fn one_row_has_the_parts_that_the_model_has() {
    let desk = Desk::new();
    desk.ok("fit - -o m.llgp", &fixture("date-hh.txt"));
    let predicted = desk.ok("predict m.llgp --at -", "YYYYMMDD,HH\n20310514,6\n").stdout;
    assert!((crate::numbers(&predicted, "T")[0] - 159.0).abs() < 2.0, "{predicted}");
    let notes = desk.ok("update m.llgp - -o m.llgp", "YYYYMMDD,HH,T\n20310516,1,120\n").stderr;
    assert!(notes.contains("from 2031-05-16T01:00:00"), "{notes}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_table_that_does_not_fit_in_memory_is_an_error() {
    let desk = Desk::new();
    desk.write("large.csv", &"1,2,3,4,5,6,7,8,9\n".repeat(6_000_000));
    let script = format!("ulimit -v 800000; exec {} fill large.csv", env!("CARGO_BIN_EXE_llgp"));
    let run = std::process::Command::new("sh")
        .args(["-c", &script])
        .current_dir(desk.0.path())
        .output()
        .unwrap();
    let message = String::from_utf8_lossy(&run.stderr);
    assert!(run.status.code() == Some(2) && message.contains("MB of memory"), "{message}");
}
