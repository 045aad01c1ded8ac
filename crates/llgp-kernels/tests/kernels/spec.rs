use llgp_kernels::*;
use proptest::prelude::*;

use crate::seeded;

#[test]
fn specs_are_written_in_one_form_that_reads_back() {
    for (text, written) in [
        ("matern32", "matern32(rank=1)"),
        (" rbf ( own = False,rank=full )+each( rbf() ) ", "rbf(rank=full, own=false) + each(rbf)"),
        ("each(rbf(variance=fixed(1), isotropic))", "each(rbf(isotropic, variance=fixed(1)))"),
        (
            "matern12(lengthscale=fixed([3h,1e-2]))",
            "matern12(rank=1, lengthscale=fixed([3h, 0.01]))",
        ),
        ("periodic(period=1e+1d, rank=0)", "periodic(rank=0, period=10d)"),
        ("periodic(rank=full,period=1d)*rbf", "periodic(period=1d) * rbf(rank=full)"),
        ("each(cosine(period=2) * rq(alpha=1..5))", "each(cosine(period=2) * rq(alpha=1..5))"),
        ("rbf(lengthscale=3h in 1.5h .. 2d)", "rbf(rank=1, lengthscale=3h in 1.5h..2d)"),
        (
            r#"white(axes=site) * rbf(axes=["lat","east (m)"])"#,
            r#"white(axes=[site]) * rbf(rank=1, axes=[lat, "east (m)"])"#,
        ),
    ] {
        let spec: Spec = text.parse().unwrap();
        assert_eq!(spec.to_string(), written);
        assert_eq!(written.parse(), Ok(spec));
    }
}

#[test]
fn faults_are_named_and_placed() {
    for (text, position, problem) in [
        ("", 0, "expected a kernel, found the end"),
        ("rbf + matern", 6, "`matern` is not a kernel; the kernels are rbf, matern12"),
        ("rbf(rank=1.5)", 9, "a whole number or `full`"),
        ("rbf(rank=1, rank=2)", 12, "given twice"),
        ("rbf(scale=2)", 4, "`scale` is not an argument"),
        ("rbf(lengthscale=-2)", 16, "not positive"),
        ("rbf(lengthscale=3m)", 16, "`m` is not a unit"),
        ("rbf(lengthscale=fixed(3)", 24, "expected `)`, found the end"),
        ("each(rbf(rank=2))", 9, "inside `each`"),
        ("rbf + periodic", 6, "needs a period"),
        ("rbf(period=1)", 0, "only `periodic`"),
        ("rbf(rank=0, own=false)", 0, "is zero"),
        ("rbf(isotropic, lengthscale=[1,2])", 0, "one lengthscale"),
        ("rbf(variance=1h)", 0, "plain number"),
        ("rbf(rank=1) * rbf(rank=2)", 18, "given twice"),
        ("white(lengthscale=2)", 0, "has no lengthscale"),
        ("rbf(alpha=2)", 0, "only `rq`"),
        ("rbf(axes=[x, x])", 0, "`x` is given twice"),
        ("rbf(lengthscale=2..1)", 19, "do not increase"),
        ("rbf(lengthscale=5 in 1..2)", 24, "5 is not in 1..2"),
        ("rbf rbf", 4, "expected `+` or the end"),
    ] {
        let error = text.parse::<Spec>().unwrap_err();
        assert!(error.position == position && error.problem.contains(problem), "{text}: {error:?}");
    }
}

#[test]
fn durations_are_written_in_a_fitting_unit() {
    let written = [0.25, 90.0, 300.0, 3600.0, 86_400.0 * 30.0].map(Quantity::from_seconds);
    assert_eq!(written.map(|quantity| quantity.to_string()), ["250ms", "90s", "5min", "1h", "30d"]);
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn a_damaged_spec_is_refused_or_reads_back(at in 0..110usize, cut in 0..9usize, added in "[ -~é∞]{0,3}") {
        let mut text = "periodic(rank=2, period=fixed([1d, 2.5])) * rq(axes=[x, \"a b\"], alpha=2 in 1..3) + each(rbf(isotropic, variance=1e-1))".to_owned();
        text.replace_range(at..at + cut, &added);
        match text.parse::<Spec>() {
            Ok(spec) => prop_assert_eq!(spec.to_string().parse(), Ok(spec)),
            Err(error) => prop_assert!(error.position <= text.chars().count()),
        }
    }
}
