//! Plots and the report.

use std::process::Command;

use crate::Desk;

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
