use super::*;

/// The bound F on every row, up to a constant.
fn bound(model: &Cogp) -> f64 {
    let latents = || model.shared.iter().chain(&model.private);
    let mut bound = -latents().map(|of| of.latent.divergence()).sum::<f64>();
    for row in 0..model.data.rows() {
        let at: Vec<_> = latents()
            .map(|of| of.latent.moments(&of.latent.project(model.data.point(row).to_vec())))
            .collect();
        for (d, y) in model.data.observed(row) {
            let r = y - latents().zip(&at).map(|(of, at)| of.weights[d] * at.mean[0]).sum::<f64>();
            let b: f64 =
                latents().zip(&at).map(|(of, at)| of.weights[d].powi(2) * at.variance[0]).sum();
            bound += 0.5 * (model.precision.0[d].ln() - model.precision.0[d] * (r * r + b));
        }
    }
    bound
}

/// With the posteriors held still and no momentum yet, each move is its rate times a derivative.
#[test]
fn the_parameters_move_along_the_gradient_of_the_bound() {
    let points: Vec<f64> = (0..60).map(|i| 4.0 * f64::from(i * i).sin()).collect();
    let values = points
        .chunks(2)
        .enumerate()
        .flat_map(|(n, x)| [x[0].sin(), if n % 3 == 0 { f64::NAN } else { x[0] * x[1] }]);
    let data = Observations::new(2, &points, 2, &values.collect::<Vec<_>>()).unwrap();
    let settings = CogpSettings {
        private: true,
        inducing: 6,
        batch: 30,
        iterations: 4,
        warm_up: 4,
        natural_rate: 0.2,
        ..Default::default()
    };
    let before = Cogp::fit(&data, &settings).unwrap();
    let mut after = before.clone();
    let still = CogpSettings { natural_rate: 0.0, ..settings };
    after.iterate(&Batch::new(&data, &Vec::from_iter(0..30)), &still, true).unwrap();

    let check = |from: &Cogp, found: f64, change: &dyn Fn(&mut Cogp, f64)| {
        let [up, down] = [1e-5, -1e-5].map(|by| {
            let mut moved = from.clone();
            change(&mut moved, by);
            bound(&moved)
        });
        let expected = (up - down) / 2e-5;
        assert!((found - expected).abs() < 1e-5 * (1.0 + expected.abs()), "{found} ≠ {expected}");
    };
    // The private latents move second, from where the shared parameters have come to.
    let between = Cogp { private: before.private.clone(), ..after.clone() };
    for l in 0..2 {
        check(&before, after.precision.1[l] / PRECISION_RATE, &|model, by| {
            model.precision.0[l] += by
        });
        for d in 0..2 {
            check(&before, after.shared[l].weight_move[d] / settings.weight_rate, &|model, by| {
                model.shared[l].weights[d] += by
            });
        }
        for at in 0..3 {
            let along = |by: f64| [0, 1, 2].map(|other| by * f64::from(other == at));
            check(&before, after.shared[l].kernel_move[at] / KERNEL_RATE, &|model, by| {
                model.shared[l].latent.move_kernel(&along(by)).unwrap()
            });
            check(&between, after.private[l].kernel_move[at] / KERNEL_RATE, &|model, by| {
                model.private[l].latent.move_kernel(&along(by)).unwrap()
            });
        }
    }
}
