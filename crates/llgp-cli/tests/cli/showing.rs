//! Plots, `show` and the report.

use std::process::Command;

use serde_json::{Value, json};

use crate::{Desk, fixture};

#[test]
fn fill_and_predict_draw_plots() {
    let desk = Desk::new();
    let rows: String = (1..29)
        .map(|day| {
            format!("2024-02-{day:02},{}\n", if day == 9 { f64::NAN } else { f64::from(day).sin() })
        })
        .collect();
    desk.write("in.csv", &format!("date,level\n{rows}"));
    desk.ok("fill in.csv --plot p.PNG", "");
    assert_eq!(&desk.read("p.PNG")[3..6], "PNG");

    desk.ok("fit in.csv -o m.llgp", "");
    desk.ok("predict m.llgp --every 1d --to 2024-06-01 --interval 0.8 --plot p.svg", "");
    assert!(["level", "80% interval", "May"].iter().all(|text| desk.read("p.svg").contains(text)));
}

#[test]
fn a_map_of_predictions_has_the_cells_that_were_asked_for() {
    let desk = Desk::new();
    desk.write("in.csv", "x,y,a\n0,0,62\n10,0,88\n1,5,58\n6,4,75\n4,9,70\n10,10,84\n");
    desk.write("at.csv", "x,y\n0,0\n1,0\n2,0\n3,0\n0,1\n1,1\n2,1\n3,1\n0,2\n1,2\n");
    desk.ok("fit in.csv --kernel matern32 -o m.llgp", "");
    // The ten points are in three windows, each of which holds two steps of the data a side.
    for (asked, cells) in
        [("--at at.csv", 10), ("--every 1,2", 66), ("--at at.csv --mean-over 2", 12)]
    {
        desk.ok(&format!("predict m.llgp {asked} --plot p.svg"), "");
        let svg = desk.read("p.svg");
        let paths = svg.split("<g ").nth(1).unwrap().split(" d=\"").skip(1);
        let runs = paths.flat_map(|path| path.split('"').next().unwrap().split('m').skip(1));
        let lengths = runs.map(|run| run.split_once('h').unwrap().1.parse::<u32>().unwrap());
        assert_eq!(lengths.sum::<u32>(), cells, "{asked}");
    }
}

#[test]
fn plots_follow_median_and_show_limits() {
    let desk = Desk::new();
    for (option, said, unsaid) in [("", "mean", "median"), ("--median", "median", "mean")] {
        desk.ok(&format!("fill - {option} --plot p.svg"), &fixture("below-limit.csv"));
        let svg = desk.read("p.svg");
        assert!(svg.contains(said) && !svg.contains(unsaid) && svg.contains("below a limit"));
    }
}

#[test]
fn show_tells_scales_that_were_declared_from_those_that_were_chosen() {
    let desk = Desk::new();
    let row = |t: u32| {
        let wave = |k: f64| (f64::from(t) / 7.0 + k).sin() + 0.3 * (k * f64::from(t * t)).sin();
        let [wind, skewed, rooted] =
            [90.0 + 40.0 * wave(1.0), (2.5 * wave(2.0)).exp(), 2.0 + wave(3.0)];
        format!("{t},{wind},{skewed},{rooted},{},{}\n", (6.0 + 4.0 * wave(4.0)).round(), wave(5.0))
    };
    desk.write(
        "in.csv",
        &format!("t,wind,skewed,rooted,birds,level\n{}", String::from_iter((0..120).map(row))),
    );
    desk.ok("fit in.csv --circular wind --sqrt rooted --counts birds -o m.llgp", "");
    let shown: Value = desk.ok("show m.llgp --json", "").stdout.parse().unwrap();
    assert_eq!(
        shown["scale"],
        json!(["circular", "circular", "linear", "sqrt", "counts", "linear"])
    );
    assert_eq!(shown["chosen_scale"], json!([null, null, "log", null, null, null]));
    assert!(shown["calibrated_on"].is_u64());
    for text in ["show m.llgp", "report m.llgp"].map(|call| desk.ok(call, "").stdout) {
        for words in ["logarithms for `skewed`", "sqrt(rooted)", "log(rate of birds)"] {
            assert!(text.contains(words) && !text.contains("log(skewed)"), "{words}");
        }
    }

    desk.ok("fit sines.csv --kernel matern32 -o m.llgp", "");
    let shown: Value = desk.ok("show m.llgp --json", "").stdout.parse().unwrap();
    assert_eq!(shown["chosen_scale"], json!([null, null]));
    assert_eq!(shown.get("calibrated_on"), Some(&Value::Null));
}

#[test]
fn the_report_of_a_summary_says_why_it_has_no_calibration() {
    let desk = Desk::new();
    desk.ok("fit sines.csv --kernel rbf --grid 50 --range 0..10 -o m.llgp", "");
    let page = desk.ok("report m.llgp", "").stdout;
    assert!(page.contains("only a summary of its rows") && !page.contains("<h2>Calibration"));
}

/// A script in the page, were it to run, would change the title.
#[cfg(unix)]
#[test]
#[ignore = "needs Chromium"]
fn in_chromium_the_report_is_whole_and_its_names_are_text() {
    use std::os::unix::fs::MetadataExt;

    let desk = Desk::new();
    let name = "</text></svg><script>document.title='run'</script>";
    desk.write("in.csv", &desk.read("sines.csv").replacen("t,a", &format!("t,{name}"), 1));
    desk.ok("fit in.csv -o m.llgp", "");
    desk.ok("report m.llgp -o report.html", "");
    assert!(!desk.read("report.html").replace("http://www.w3.org/2000/svg", "").contains("://"));

    let (folder, mut browser) =
        (desk.0.path(), Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into())));
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    // It refuses to run as root with its sandbox on.
    browser.args((folder.metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    let output = browser
        .arg(format!("--user-data-dir={}/profile", folder.display()))
        .arg("--dump-dom")
        .arg(folder.join("report.html"))
        .output()
        .unwrap();

    let page = String::from_utf8(output.stdout).unwrap();
    assert!(
        page.contains("<title>m.llgp</title>")
            && !page.contains("<script")
            && page.contains("&lt;script&gt;")
    );
    assert_eq!(page.matches("<svg").count(), desk.read("report.html").matches("<svg").count());
    assert!(
        ["Fit", "Correlations and components", "Residuals", "Convergence"]
            .iter()
            .all(|title| page.contains(&format!("<h2>{title}</h2>")))
    );
}
