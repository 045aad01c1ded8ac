//! Tables as people save them.

use crate::{Desk, column, numbers};

fn export() -> String {
    let row = |hour: u32| {
        format!(
            "{};{:02}.03.2024;{:02}.00.00;{};ok\r\n",
            hour + 1,
            12 + hour / 24,
            hour % 24,
            if hour == 7 { "-".into() } else { format!("1.{:03},5", hour * hour % 17) }
        )
    };
    format!(
        "Logger 7\r\n\r\nNo;Date;Time;Flow;Note\r\n;;;l/s;\r\n{}",
        (0..40).filter(|&hour| hour != 24).map(row).collect::<String>()
    )
}

#[test]
fn an_export_comes_back_as_a_clean_table_with_an_account_of_it() {
    let run = Desk::new().ok("fill - --every auto", &export());
    assert!(
        run.stdout.starts_with("No,Date,Time,Flow,Note,Flow_sd\n1,2024-03-12,00:00,1000.5,ok,\n"),
        "{}",
        run.stdout
    );
    assert!(run.stdout.lines().nth(25).unwrap().starts_with(",2024-03-13,00:00,10"));
    for part in [
        "skipped line 1 as a title: Logger 7",
        "skipped line 4 as units",
        "read 39 rows along Date and Time, from 2024-03-12T00:00:00 to 2024-03-13T15:00:00 in steps of 1h",
        "outputs: Flow (1 gap)",
        "left out, as restating the input: No",
    ] {
        assert!(run.stderr.contains(part), "{}", run.stderr);
    }
    assert_eq!(Desk::new().ok("fill - --quiet", &export()).stderr, "");
}

#[test]
fn files_are_joined_and_one_of_them_updates_the_model() {
    let desk = Desk::new();
    desk.write("east.csv", "t,level\n0,1\n1,2\n3,2.5\n4,2\n");
    desk.write("west.txt", "T\tLevel\n4\t5\n2\t6,5\n1\t4\n");
    let filled = desk.ok("fill east.csv west.txt --y level --log level", "").stdout;
    assert!(filled.starts_with("t,east.level,west.Level,east.level_sd,west.Level_sd\n"));
    assert_eq!(
        (numbers(&filled, "t"), column(&filled, "west.Level")[2]),
        (vec![0.0, 1.0, 2.0, 3.0, 4.0], "6.5")
    );

    desk.ok("fit east.csv west.txt -o m.llgp", "");
    desk.write("west.txt", "t,level\n5,3\n");
    assert!(desk.ok("update m.llgp west.txt -o m.llgp", "").stderr.contains("added 1 observation"));
}

#[test]
fn the_repeated_autumn_hour_is_kept_and_pointed_out() {
    let rows: String = [0, 1, 2, 2, 3, 4]
        .iter()
        .zip(1..)
        .map(|(hour, at)| format!("2024-10-27 0{hour}:00,{}\n", at * at % 5))
        .collect();
    let run = Desk::new().ok("fill -", &format!("when,v\n{rows}"));
    assert!(
        run.stdout.lines().count() == 7
            && run.stderr.contains("line 5, column `when`; if the clocks went back"),
        "{run:?}"
    );
}

#[test]
fn text_does_not_become_a_formula() {
    let filled = Desk::new().ok("fill -", "t,=cmd|x,note\n0,-1,@home\n1,,\n2,-3,+x\n").stdout;
    assert!(filled.starts_with("t,'=cmd|x,note,'=cmd|x_sd\n0,-1,'@home,\n1,-"), "{filled}");
}

/// The files that `cargo xtask datasets` fetches, as they stand.
mod real_data {
    use super::*;

    fn path(file: &str) -> String {
        std::env::var("LLGP_DATA_DIR").unwrap() + "/" + file
    }

    fn desk_with(files: &[&str]) -> Desk {
        let desk = Desk::new();
        for file in files {
            std::fs::copy(path(file), desk.0.path().join(file.rsplit('/').next().unwrap()))
                .unwrap();
        }
        desk
    }

    #[test]
    #[ignore = "needs the downloaded data"]
    fn exchange_rates_leave_their_julian_day_out() {
        let run =
            desk_with(&["paper/fx/2007-2009.csv"]).ok("fill 2007-2009.csv --kernel matern12", "");
        assert!(
            run.stderr.contains("restating the input: Jul.Day")
                && run.stdout.contains("\n2453739,2006-01-03,Tue,0.00188679,"),
            "{}",
            run.stderr
        );
        assert!(numbers(&run.stdout, "XAU/USD").iter().all(|rate| (0.0005..0.0025).contains(rate)));
    }

    /// Wherever the wind is northerly on both sides of a gap of up to an hour, so is what fills it.
    #[test]
    #[ignore = "needs the downloaded data"]
    fn the_solent_wind_is_filled_through_north() {
        let desk = desk_with(&["real/bramblemet.csv.gz", "real/chimet.csv.gz"]);
        let filled = desk.ok("fill bramblemet.csv.gz chimet.csv.gz --y WD --circular WD --every 5min --kernel matern12(rank=4)", "").stdout;
        let mut crossings = 0;
        for name in ["bramblemet.WD", "chimet.WD"] {
            let (angles, sds) = (numbers(&filled, name), numbers(&filled, &format!("{name}_sd")));
            let observed: Vec<usize> = (0..angles.len()).filter(|&row| sds[row].is_nan()).collect();
            for &[before, after] in observed
                .windows(2)
                .filter_map(|pair| pair.first_chunk())
                .filter(|[before, after]| (2..14).contains(&(after - before)))
            {
                if (angles[before] - angles[after]).abs() > 300.0 {
                    assert!(
                        angles[before..after].iter().all(|angle| !(90.0..270.0).contains(angle))
                    );
                    crossings += 1;
                }
            }
        }
        assert!(crossings > 0);
    }
}
