//! Which lines are the names, and which the data.

use llgp_table::*;

use crate::{assert_fails, frame, read, read_with, rows, written};

fn body(header: &str) -> String {
    rows(header, |at| format!("2024-03-{:02},{}.5,{}", at + 1, at % 7, at % 5))
}

#[test]
fn the_header_is_the_nearest_line_that_names_the_columns() {
    let clean = body("date,a,b");
    for header in [
        "from,to,by\n2024-03-01,2024-03-20,Ann\ndate,a,b",
        "opened,lat,lon\n1961-01-01,59.3,18.1\n\ndate,a,b",
        "Series:,Minimum,Maximum\ndate,a,b",
        "Start:,2024-03-01,\n2024-03-20,,\ndate,a,b",
        "a = level (0=none, 1=low, 2=high)\n\n# date,a,b",
        "#date,a,b\n#yyyy-mm-dd,m/s,degC",
        "month,year\n1,2018\n2,2007\n3,2009\n4,2013\n5,2008\n6,2006\n7,2011\n8,2010\ndate,a,b",
        "date,a,b\nChecked,14-02-2024,\nNotes,,",
        "# date,a,b\n#\n# Free to use, with credit",
        "Station,Name,Region\ndate,a,b",
        "date,a,b\n20d,14n,14n",
        "date,a,b\n\nUTC,furlongs,knots",
        "date,a,b\nLatitude,59.3,60.1\nStation ID,9001,9002",
        "date,a,b\n# checked, twice, over",
    ] {
        assert_eq!(written(&read(body(header)).unwrap()), clean, "{header}");
    }
}

#[test]
fn a_comment_does_not_displace_a_header() {
    for header in [
        "date,K,Pa\n# Source: DWD, Offenbach, Hesse",
        "# from,the,DWD\ndate,K,Pa",
        &("# one more line\n".repeat(1100) + "date,K,Pa"),
    ] {
        assert_eq!(read(body(header)).unwrap().names(), ["date", "K", "Pa"]);
    }
}

#[test]
fn the_header_may_be_given() {
    let text = body("\"a stray quote\n\ndate,a,a\nwhen,low,high");
    let names = |line| {
        read_with(&text, |options| options.header = Some(line))
            .map(|table| (table.names().join(","), table.rows()))
    };
    assert_eq!(names(3).unwrap(), ("date,a,a_2".into(), 20));
    assert_eq!(names(4).unwrap(), ("when,low,high".into(), 20));
    assert!(names(2).unwrap_err().to_string().contains("nothing on line 2"));
    let bare = read_with(body("Some,thing"), |options| options.header = Some(0)).unwrap();
    assert_eq!((bare.name(2), bare.rows()), ("column3", 20));
}

#[test]
fn no_row_of_data_is_dropped() {
    for at in [0, 7, 19] {
        let spoilt = |start: &str| {
            rows("t,a,b", |row| {
                format!("{},{row}.5,3", if row == at { start.into() } else { row.to_string() })
            })
        };
        for start in ["#DIV/0!", "#VALUE!", ""] {
            assert_fails(&spoilt(start), &format!("line {}, column `t`", at + 2));
        }
    }
    assert_fails(&body("date,a,b\n,-5,-3"), "line 2, column `date`");
    assert_fails(&body("date,a,b,note\n,5,3,first reading"), "line 2, column `date`");
    let noted = read(body("date,a,b\n2024-02-29,1,2\nsensor,b,installed")).unwrap();
    assert_eq!((noted.name(1), noted.rows()), ("a", 21));
    assert_eq!(read(body("date,a,b\n2024-02-29,1,2\nRemark:,new sensor")).unwrap().rows(), 21);
    let wells = rows("well,t,a", |at| {
        format!("{},{},{at}.5", ["#2 well", "north"][at as usize % 2], at / 2)
    });
    let read = frame(&wells, |selection| selection.by = Some("well".into())).unwrap();
    assert_eq!(
        read.groups.iter().map(|group| (&*group.name, group.rows.len())).collect::<Vec<_>>(),
        [("#2 well", 10), ("north", 10)]
    );
    assert_eq!(crate::read("week,a\n2020w1,5\n2020w2,6\n2020w3,\n").unwrap().rows(), 3);
}

#[test]
fn files_end_to_end_and_notes_among_the_rows_are_passed_over() {
    let once = body("TOA5,pond,CR1000,77\ndate,a,b\nTS,m,m");
    let table = read(format!("{once}Battery changed\n{once}")).unwrap();
    assert_eq!(table.rows(), 40);
    assert!(
        table
            .remarks()
            .iter()
            .any(|remark| remark.to_string().ends_with("as a note: Battery changed"))
    );
}

#[test]
fn a_table_is_turned_only_when_asked() {
    let text = "region,kind,unit,1/22/20,1/23/20,1/24/20\nNorth,cases,n,1,2,4\nNorth,tests,n,,20,40\nSouth,cases,n,3,,9\n";
    assert!(matches!(frame(text, |_| ()), Err(Error::Across { .. })));
    assert_eq!(
        written(&read_with(text, |options| options.across = true).unwrap()),
        "date,North cases,North tests,South cases\n2020-01-22,1,,3\n2020-01-23,2,20,\n2020-01-24,4,40,9\n"
    );
    let flagged = read_with("what,2010,2011,2012*\nMin,1,2,3\nTotal,5,7,8\n", |options| {
        options.across = true
    })
    .unwrap();
    assert_eq!(written(&flagged), "year,Min,Total\n2010,1,5\n2011,2,7\n2012,3,8\n");
    let spectra =
        read_with("sample,400,410,425\na,1,2,4\nb,2,3,7\n", |options| options.across = true)
            .unwrap();
    assert_eq!(written(&spectra), "x,a,b\n400,1,2\n410,2,3\n425,4,7\n");
    // Its rows have an input of their own.
    assert_eq!(
        crate::inferred(&rows("day,2021,2022,2023", |at| format!("{at},1.{at},2.{at},{}", at % 3))),
        "day -> 2021,2022,2023"
    );
}

#[test]
fn labelled_lines_are_neither_names_nor_data() {
    let table = read(rows("valid since:;height:\n01.01.1976;154,05\nValues:", |at| {
        format!("{:02}.03.2021;24,{at}", at + 10)
    }))
    .unwrap();
    assert_eq!((table.name(1), table.rows(), table.cell(0, 1)), ("column2", 20, "24.0"));
}

#[test]
fn a_table_below_the_data_is_a_footer() {
    assert_eq!(
        written(&read(body("date,a,b") + "\nResults\n,1,2\nA,1.5,1.25\n").unwrap()),
        body("date,a,b")
    );
}

#[test]
fn marks_in_a_header_name_nothing() {
    assert_eq!(
        read("~A  DEPTH  GAMMA |\n 0.5  41.5\n 1.0  44.5\n").unwrap().names(),
        ["DEPTH", "GAMMA"]
    );
}

#[test]
fn the_separator_is_not_a_mark_within_dates_or_numbers() {
    let spaced = rows("when,a", |at| format!("14.05.2031 {at:02} h,{at}.5"));
    assert_eq!(read(spaced).unwrap().names(), ["when", "a"]);
    let commas = rows("time, UTC;T, F;T, C", |at| format!("2031-05-14 {at:02}:00;69,55;20,8;"));
    assert_eq!(read(commas).unwrap().numbers(2).unwrap()[0], 20.8);
}

#[test]
fn an_unquoted_decimal_comma_is_joined_when_that_is_asked() {
    let text = rows("t,a", |at| format!("{at},21,{at}5"));
    assert!(matches!(read(&text), Err(Error::SplitNumbers(2))));
    assert_eq!(
        read_with(text, |options| options.decimal = Some(Decimal::Comma)).unwrap().cell(1, 1),
        "21.15"
    );
}

#[test]
fn between_spaces_the_names_are_found_or_done_without() {
    let names = |above: &str| {
        read(rows(above, |at| format!("  {at}.5  1{at}  7  0.{at}  3"))).unwrap().names().join(",")
    };
    assert_eq!(names("t [s]  p (hPa)  a  b  c"), "t [s],p (hPa),a,b,c");
    let numbered: String = "tpabc"
        .chars()
        .enumerate()
        .map(|(at, name)| format!("# name {at} = {name}: what it is\n"))
        .collect();
    assert_eq!(names(&format!("* Sea-Bird file:\n{numbered}# interval = 1\n*END*")), "t,p,a,b,c");
    for above in
        ["* These are the readings of our station in the north", "Hilltop\n  5.67  51.97  7"]
    {
        assert_eq!(names(above), "column1,column2,column3,column4,column5");
    }
}
