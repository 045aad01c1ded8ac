//! Kernels beyond single families, and times that no grid could serve.

use llgp::*;

use crate::{
    Random, assert_matches_exact, coupled, drawn, exact, on_grid, pair, sines, steps, term,
};

fn product(dimensions: usize, factors: &[(Family, &[usize], &[f64])]) -> Term {
    let factors = factors
        .iter()
        .map(|&(family, axes, parameters)| Factor::new(family, axes, parameters).unwrap());
    coupled(Kernel::product(dimensions, factors.collect()).unwrap())
}

/// The fit is within three standard errors of each parameter that its data were drawn from.
#[track_caller]
fn assert_recovers(truth: &Model, spec: &str) -> Model {
    let model = fit(truth.data(), &on_grid(spec)).unwrap();
    assert!(
        model.converged() && (model.log_likelihood() - exact(&model).log_likelihood()).abs() < 0.9
    );
    for (at, (found, truth)) in model.lmc().terms().iter().zip(truth.lmc().terms()).enumerate() {
        for (index, (found, truth)) in
            found.kernel().parameters().iter().zip(truth.kernel().parameters()).enumerate()
        {
            let error = model.standard_error(at, index).unwrap();
            assert!(
                (found - truth).abs() < 3.0 * error && error < 0.5 * truth,
                "{found} ± {error} for {truth}"
            );
        }
    }
    model
}

#[test]
fn a_cycle_that_fades_is_learned() {
    let fading =
        product(1, &[(Family::Periodic, &[0], &[5.0, 24.0]), (Family::Matern32, &[0], &[150.0])]);
    let model = assert_recovers(
        &drawn(vec![fading], [steps(0..700), steps(0..500)]),
        "periodic(period=24.5) * matern32",
    );
    assert_matches_exact(&model, &[100.5, 600.0, 730.0]);
}

#[test]
fn each_factor_may_have_its_own_inputs() {
    let mut random = Random::new(1);
    let terms = vec![
        product(2, &[(Family::Rbf, &[0], &[0.2]), (Family::Matern52, &[1], &[0.6])]),
        product(2, &[(Family::Rbf, &[1], &[0.05])]),
    ];
    let truth = drawn(terms, [0, 1].map(|_| random.scattered(800, 0.0, 1.0)));
    let model = assert_recovers(
        &truth,
        "rbf(axes=[x0]) * matern52(axes=[x1]) + rbf(axes=[x1], lengthscale=0.03)",
    );
    assert_matches_exact(&model, &random.scattered(40, 0.0, 1.0));
}

#[test]
fn white_noise_is_shared_at_a_point_and_nowhere_else() {
    let times = Random::new(2).scattered(300, 0.0, 100.0);
    let model = drawn(
        vec![term(Family::Rbf, &[5.0]), term(Family::White, &[])],
        [times.clone(), times[1..].to_vec()],
    );
    let near = [times[0], times[0] + 1e-9];
    assert_matches_exact(&model, &near);
    let found = model.predict("1", &near).unwrap();
    assert!(found.sd()[0] < 0.7 * found.sd()[1]);
}

#[test]
fn clustered_times_need_no_grid_and_a_forced_one_says_that_it_is_too_coarse() {
    let mut random = Random::new(3);
    let nights =
        (0..3).flat_map(|season| (0..12).map(move |night| f64::from(365 * season + 3 * night)));
    let times = [0, 1].map(|_| {
        nights.clone().flat_map(|night| random.scattered(12, night, night + 0.3)).collect()
    });
    let model = assert_recovers(&drawn(vec![term(Family::Matern32, &[0.1])], times), "matern32");
    assert_eq!((model.method(), model.grid(), model.notices()), (Method::Grid, None, vec![]));
    assert_matches_exact(&model, &[0.1, 3.31, 200.0, 368.15, 1e4]);

    let forced =
        Model::at(model.data(), model.lmc(), &FitOptions::default().grid(&[1000])).unwrap();
    assert!(matches!(forced.notices()[..], [Notice::CoarseGrid { cells: 1000, .. }]));
}

/// `rq` with α = 1, by another name.
struct Cauchy;

impl Shape for Cauchy {
    fn name(&self) -> &'static str {
        "cauchy"
    }

    fn at(&self, s: f64) -> f64 {
        1.0 / (1.0 + 0.5 * s * s)
    }
}

#[test]
fn a_kernel_of_ones_own_works_with_every_method_but_is_not_saved() {
    let (data, spec) = (pair(&sines()), Spec::parse_with("cauchy", &[&Cauchy]).unwrap());
    let built_in = fit(&data, &on_grid("rq(alpha=fixed(1))").method(Method::Exact)).unwrap();
    for options in
        [on_grid("rbf"), on_grid("rbf").grid(&[200]), on_grid("rbf").method(Method::Exact)]
    {
        let model = fit(&data, &options.kernel(spec.clone())).unwrap();
        assert!((exact(&model).log_likelihood() - built_in.log_likelihood()).abs() < 0.3);
        assert_matches_exact(&model, &[5.0, 12.0]);
        assert!(matches!(model.to_bytes(), Err(Error::CustomKernel(name)) if name == "cauchy"));
    }
    assert_matches_exact(
        &fit(&data, &on_grid("rbf").kernel(spec).method(Method::Paper).max_steps(2)).unwrap(),
        &[5.0],
    );
}
