//! Models with many outputs or many terms, and what is said of them.

use std::f64::consts::TAU;

use llgp::*;
use llgp_report::{Overview, Plot, digest, page};

/// A dozen kernels, the longest first.
fn kernels() -> Vec<Kernel> {
    let factor = |family, parameters: &[f64]| Factor::new(family, &[0], parameters).unwrap();
    let cycles = [[1.0, 24.0], [1.0, 240.0], [3.0, 24.0], [3.0, 240.0]].map(|[detail, drift]| {
        vec![factor(Family::Periodic, &[detail, 12.0]), factor(Family::Matern12, &[drift])]
    });
    let rough = [2592.0, 432.0, 72.0, 12.0, 2.0].map(|at| vec![factor(Family::Matern12, &[at])]);
    let smooth = [8.0, 3.0].map(|at| vec![factor(Family::Matern32, &[at])]);
    let all =
        cycles.into_iter().chain(rough).chain(smooth).chain([vec![factor(Family::White, &[])]]);
    all.map(|factors| Kernel::product(1, factors).unwrap()).collect()
}

/// Outputs in three groups, of which the last nine have ever more gaps. Term q has a variance of
/// q in each, and the noise has 22, which makes 100.
fn bank(outputs: usize, steps: usize) -> Model {
    let t: Vec<f64> = (0..steps).map(|at| at as f64).collect();
    let output = |data: DatasetBuilder, d: usize| {
        let value = |&t: &f64| match (t as usize).wrapping_sub(2) < (d + 10).saturating_sub(outputs)
        {
            true => f64::NAN,
            false => 9.0 * (TAU * t / 12.0 + (d % 3) as f64).sin() + 6.0 * (t * t + d as f64).sin(),
        };
        data.output(format!("s{d:03}"), &t, &t.iter().map(value).collect::<Vec<_>>())
    };
    let data = (0..outputs).fold(Dataset::builder(), output).build().unwrap();
    let term = |(kernel, q): (Kernel, u32)| {
        let half = 0.5 * f64::from(q);
        let loading = |at: usize| if at % outputs % 3 == at / outputs { half.sqrt() } else { 0.0 };
        let loadings: Vec<f64> = (0..outputs.min(3) * outputs).map(loading).collect();
        let term = Term::new(kernel, outputs).with_loadings(&loadings).unwrap();
        term.with_own((0..outputs).map(|d| (d, half))).unwrap()
    };
    let lmc = Lmc::new(kernels().into_iter().zip(1..).map(term).collect(), vec![22.0; outputs]);
    Model::at(&data, &lmc.unwrap(), &FitOptions::default().method(Method::Exact)).unwrap()
}

fn squeezed(text: &str) -> Vec<String> {
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
}

#[test]
fn a_large_model_is_shown_by_scale_on_one_screen() {
    let text = Overview::of(&bank(60, 20)).to_string();
    let lines = squeezed(&text);
    assert!(lines.len() < 50 && text.lines().all(|line| line.len() < 100), "{text}");
    let places = [
        "the 8 of 60 outputs with the most gaps:",
        "noise 22.0% 22.0% 22.0%",
        "white (term 12) 12.0% 12.0% 12.0%",
        "3 matern32 (term 11) 11.0% 11.0% 11.0%",
        "2592 matern12 (term 5) 5.0% 5.0% 5.0%",
        "12 cycle, detail 3, drift 24 (term 3) 3.0% 3.0% 3.0%",
        "s000, s003 0.390",
    ]
    .map(|wanted| lines.iter().position(|line| line == wanted).expect(wanted));
    assert!(places.is_sorted(), "{text}");
}

#[test]
fn only_the_outputs_with_the_most_gaps_have_panels() {
    let model = bank(60, 20);
    let svg = Plot::of(&model).svg().unwrap();
    let shown: Vec<_> = (0..60).filter(|d| svg.contains(&format!("s{d:03}"))).collect();
    assert_eq!(shown, (52..60).collect::<Vec<_>>());
    assert!(svg.contains("the 8 of 60 outputs with the most gaps"));

    let page = page(&model, "", &Runtime::default()).unwrap();
    assert!(page.len() < 1_200_000 && !page.contains("NaN"), "{} bytes", page.len());
    // The fit, the gaps, the variance, the correlations, six terms, the calibration and the residuals.
    assert_eq!(page.matches("<svg").count(), 12);
    assert!(page.contains("<h3>Term 7:") && !page.contains("<h3>Term 6:"));
    assert_eq!(page.matches("% within the band").count(), 8);
    let groups: Vec<_> =
        page.split("<li>s").skip(1).map(|item| item[..3].parse::<u32>().unwrap() % 3).collect();
    assert_eq!((groups.len(), groups.chunk_by(u32::eq).count()), (60, 3));
}

#[test]
fn sixteen_outputs_all_have_panels() {
    let svg = Plot::of(&bank(16, 20)).svg().unwrap();
    assert!((0..16).all(|d| svg.contains(&format!("s{d:03}"))) && !svg.contains("Showing"));
}

#[test]
fn quick_terms_of_a_long_series_are_enlarged() {
    let page = page(&bank(1, 500), "", &Runtime::default()).unwrap();
    // Of the six that are drawn, those of 8, 12 and 72 steps are slow enough.
    assert_eq!(page.matches("the middle of the series").count(), 2);
}

/// One output on a lattice, with a blank disc.
fn raster(columns: usize, rows: usize) -> Model {
    let points: Vec<_> =
        (0..columns * rows).map(|at| [(at % columns) as f64, (at / columns) as f64]).collect();
    let value = |&[x, y]: &[f64; 2]| match (x - 30.0).hypot(y - 12.0) < 6.0 {
        true => f64::NAN,
        false => (x / 9.0).sin() + (y / 5.0).cos(),
    };
    let data = Dataset::builder()
        .inputs(["x", "y"].map(|name| Input::new(name, Unit::Number)))
        .output("a", points.as_flattened(), &points.iter().map(value).collect::<Vec<_>>());
    let term = Term::new(Kernel::new(Family::Matern12, 2, &[3.0]).unwrap(), 1);
    let lmc = Lmc::new(vec![term.with_loadings(&[1.0]).unwrap()], vec![0.1]).unwrap();
    Model::at(&data.build().unwrap(), &lmc, &FitOptions::default().method(Method::Grid)).unwrap()
}

#[test]
fn a_map_of_a_lattice_has_a_cell_for_each_node() {
    let svg = Plot::of(&raster(100, 24)).svg().unwrap();
    let strokes = svg.split("<g ").nth(1).unwrap().split(" d=\"").skip(1);
    let runs = strokes.flat_map(|path| path.split('"').next().unwrap().split('m').skip(1));
    let cells: usize =
        runs.map(|run| run.split_once('h').unwrap().1.parse::<usize>().unwrap()).sum();
    assert_eq!(cells, 2400);
}

#[test]
fn a_line_on_a_lattice_has_a_point_for_each_node() {
    let t: Vec<f64> = (0..150).map(f64::from).collect();
    let data = Dataset::builder().output("a", &t, &t.iter().map(|t| t.sin()).collect::<Vec<_>>());
    let options = FitOptions::default().kernel("matern32".parse().unwrap()).method(Method::Grid);
    let model = fit(&data.build().unwrap(), &options.max_steps(1)).unwrap();
    let svg = Plot::of(&model).svg().unwrap();
    let mean = svg.lines().find(|line| line.starts_with("<polyline") && line.contains("#D55E00"));
    assert_eq!(mean.unwrap().matches(',').count(), 150);
}

#[test]
fn more_than_three_notices_of_a_kind_are_one_sentence() {
    let t: Vec<f64> = (0..100).map(f64::from).collect();
    // Each has this many blanks, and then this many zeros.
    let blank = [(60, 0), (70, 0), (65, 0), (55, 0), (58, 0)];
    let counts = blank.into_iter().chain([(0, 100); 3]).chain([(0, 40), (0, 50), (0, 45), (0, 40)]);
    let data = counts.zip('a'..).fold(Dataset::builder(), |data, ((blanks, zeros), name)| {
        let mut y: Vec<f64> = t.iter().map(|t| 2.0 + (t / 5.0).sin()).collect();
        y[..blanks].fill(f64::NAN);
        y[..zeros].fill(0.0);
        data.output(name, &t, &y)
    });
    let options = FitOptions::default().kernel("matern32".parse().unwrap()).max_steps(1);
    let model = fit(&data.build().unwrap(), &options).unwrap();
    let (notices, remarks) = (model.notices(), digest(&model.notices()));
    let expected = [
        ("the fit has not converged", true),
        ("5 outputs (`a`, `b`, `c` and 2 more) are 55% to 70% blank;", true),
        ("`f` is always 0", false),
        ("`g` is always 0", false),
        ("`h` is always 0", false),
        ("40% to 50% of each of 4 outputs (`i`, `j`, `k` and 1 more) is exactly 0,", true),
    ];
    assert_eq!((notices.len(), remarks.len()), (13, expected.len()), "{remarks:#?}");
    let (text, page) = (Overview::of(&model).to_string(), page(&model, "", &Runtime::default()));
    for (remark, (start, is_warning)) in remarks.iter().zip(expected) {
        assert!(remark.to_string().starts_with(start) && remark.is_warning() == is_warning);
        assert!(text.contains(start) && page.as_ref().unwrap().contains(start), "{start}");
    }
    assert!(!text.contains("`d` is") && !page.unwrap().contains("`d` is"));
}
