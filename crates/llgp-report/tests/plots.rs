//! Plots of data that is hard to draw.

use llgp::*;
use llgp_report::{Plot, page};

fn model(data: DatasetBuilder) -> Model {
    fit(
        &data.build().unwrap(),
        &FitOptions::default().kernel("matern32".parse().unwrap()).max_steps(2),
    )
    .unwrap()
}

fn wave(count: u32) -> (Vec<f64>, Vec<f64>) {
    (0..count).map(f64::from).map(|t| (t, (t / 9.0).sin() + 0.1 * (t * t).sin())).unzip()
}

#[test]
fn a_hundred_thousand_points_make_a_small_plot_that_shows_their_gap_and_their_extreme() {
    let (t, mut y) = wave(100_000);
    y[40_000..45_000].fill(f64::NAN);
    y[70_001] = 9.0;
    let svg = Plot::of(&model(Dataset::builder().output("y", &t, &y))).svg().unwrap();
    assert!(svg.len() < 200_000, "{} bytes", svg.len());
    // One is the legend's.
    assert_eq!(svg.matches(r##"fill="#ECECE8""##).count(), 2);
    assert!(svg.contains(">\n5\n</text>"));
}

#[test]
fn names_stay_text() {
    let ((t, y), name) = (wave(50), "<script>alert('&')</script>\u{1}");
    let model =
        model(Dataset::builder().inputs([Input::new("<b>", Unit::Number)]).output(name, &t, &y));
    for text in [Plot::of(&model).svg().unwrap(), page(&model, "<i>", &Runtime::default()).unwrap()]
    {
        assert!(
            text.contains("&lt;script&gt;")
                && ["<script", "<b>", "<i>"].iter().all(|tag| !text.contains(tag))
        );
    }
    #[cfg(feature = "png")]
    assert!(Plot::of(&model).png().unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn degenerate_data_and_any_number_of_inputs_give_a_page() {
    let (t, y) = wave(60);
    let inputs = |count: usize| {
        ["lat", "lon", "depth"].into_iter().take(count).map(|name| Input::new(name, Unit::Number))
    };
    for (data, shown) in [
        (Dataset::builder().output("a", &[3.0; 5], &y[..5]), "observed"),
        (Dataset::builder().output("a", &t, &[7.0; 60]), "is always 7"),
        (
            Dataset::builder()
                .output("a", &t, &t.iter().map(|t| 20.0 * t).collect::<Vec<_>>())
                .scale("a", Scale::Circular),
            "a.sin",
        ),
        (Dataset::builder().inputs(inputs(2)).output("a", &y, &t[..30]), "a: sd, and the sites"),
        (Dataset::builder().inputs(inputs(3)).output("a", &y, &t[..20]), "a: mean at depth = "),
    ] {
        let page = page(&model(data), "", &Runtime::default()).unwrap();
        assert!(page.contains(shown) && !page.contains("NaN"), "{shown}");
    }
}
