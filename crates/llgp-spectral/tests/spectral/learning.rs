//! What is learned from tables that were drawn from a known model.

use crate::*;

fn kernels(case: &Case) -> Vec<Kernel> {
    case.lmc.terms().iter().map(|term| term.kernel().clone()).collect()
}

/// The error in the gaps, by a model.
pub fn error(case: &Case, complete: &[f64], lmc: &Lmc) -> f64 {
    let posterior = Posterior::new(lmc, case.table(), 0, Watch::default()).unwrap();
    let means = posterior.means(None, &queries(&case.places(true)), Watch::default()).unwrap();
    rms(case.cells(true).into_iter().zip(means).map(|(cell, mean)| mean - complete[cell]))
}

/// A model with a third of its table blank, in runs. Returns the complete values too.
fn gappy(steps: usize, outputs: usize, random: &mut Random) -> (Case, Vec<f64>) {
    let mut case = Case::drawn(Case::random(&[60], outputs, random).lmc, &[steps], random);
    let complete = case.values.clone();
    case.values.chunks_mut(10).filter(|_| random.below(3) == 0).for_each(|run| run.fill(f64::NAN));
    (case, complete)
}

#[test]
fn a_learned_model_fills_nearly_as_well_as_the_true_one() {
    for seed in 0..3 {
        let (case, complete) = gappy(1500, 4, &mut Random::new(seed));
        let learned = Learner::new(&case.table(), &kernels(&case), 0)
            .unwrap()
            .finish(Watch::default())
            .unwrap();
        let ratio = error(&case, &complete, &learned.lmc) / error(&case, &complete, &case.lmc);
        assert!(learned.is_complete && ratio < 1.05, "{ratio}");
    }
}

#[test]
fn a_rehearsal_shrinks_a_wide_table_of_few_factors() {
    let random = &mut Random::new(0);
    let (outputs, kernel) = (60, Kernel::new(Family::Matern32, 1, &[3.0]).unwrap());
    let own = (0..outputs * outputs).map(|at| if at % (outputs + 1) == 0 { 0.4 } else { 0.0 });
    let loadings: Vec<f64> = (0..2 * outputs).map(|_| random.normal()).chain(own).collect();
    let term = Term::new(kernel.clone(), outputs).with_loadings(&loadings).unwrap();
    let mut case = Case::drawn(Lmc::new(vec![term], vec![0.1; outputs]).unwrap(), &[1300], random);
    let complete = case.values.clone();
    case.values.chunks_mut(5).filter(|_| random.below(5) == 0).for_each(|run| run.fill(f64::NAN));

    let (table, kernels) = (case.table(), [Kernel::new(Family::White, 1, &[]).unwrap(), kernel]);
    let plain = Learner::new(&table, &kernels, 0).unwrap().finish(Watch::default()).unwrap();
    let mut learner = Learner::new(&table, &kernels, 0).unwrap();
    learner.rehearse(&table.stretches(0), Watch::default()).unwrap();
    let rehearsed = learner.finish(Watch::default()).unwrap();
    assert!(rehearsed.shrinkage > plain.shrinkage);
    assert!(error(&case, &complete, &rehearsed.lmc) < error(&case, &complete, &plain.lmc));
    // What each output has of the white term on its own is its noise.
    assert!(rms(rehearsed.lmc.noise().iter().map(|noise| noise / 0.1 - 1.0)) < 0.4);
}

#[test]
fn stretches_are_like_the_gaps_and_a_table_without_any_gets_some() {
    let (case, complete) = gappy(1000, 4, &mut Random::new(0));
    for values in [case.values.clone(), complete] {
        let table = Table::new(*case.table().lattice(), values).unwrap();
        let (hidden, observed) =
            (table.stretches(1), table.values().iter().filter(|x| !x.is_nan()).count());
        assert!((0.04..0.2).contains(&(hidden.len() as f64 / observed as f64)));
        assert!(hidden.iter().all(|&cell| !table.values()[cell].is_nan()));
        assert!(hidden.len() > 4 * hidden.chunk_by(|a, b| a + 1 == *b).count());
    }
}

#[test]
fn whittles_gradient_and_information_are_those_of_its_likelihood() {
    let (case, _) = gappy(1200, 2, &mut Random::new(0));
    let learned =
        Learner::new(&case.table(), &kernels(&case), 0).unwrap().finish(Watch::default()).unwrap();
    let term = |term: &Term| term.clone().with_own([(0, 0.01), (1, 0.02)]).unwrap();
    let lmc =
        Lmc::new(learned.lmc.terms().iter().map(term).collect(), learned.lmc.noise().to_vec())
            .unwrap();
    let periodogram =
        Periodogram::learn(&case.table(), &kernels(&case), 40, 0, Watch::default()).unwrap();
    let (parameters, here) = (lmc.parameters(), periodogram.fit(&lmc).unwrap());
    let (count, slope) = (parameters.len(), here.gradient.by_parameter(&lmc));
    let sd = |at: usize| here.information[at * (count + 1)].sqrt().recip();
    for at in 0..count {
        let step = 1e-3 * sd(at).min(parameters[at].abs().max(1e-3));
        let [below, above] = [-step, step].map(|step| {
            let mut moved = parameters.clone();
            moved[at] += step;
            periodogram.fit(&lmc.with_parameters(&moved).unwrap()).unwrap().log_likelihood
        });
        assert!(((above - below) / (2.0 * step) - slope[at]).abs() * sd(at) < 1e-3, "{at}");
    }

    // Scaling the whole model by c has the information n/2 on log c, for n cells, whatever the data.
    let scaled = lmc.scaled(&[1.0 + 1e-6; 2]).unwrap().parameters();
    let direction: Vec<f64> =
        scaled.iter().zip(&parameters).map(|(to, from)| (to - from) / 2e-6).collect();
    let along = (0..count * count)
        .map(|at| direction[at / count] * here.information[at] * direction[at % count]);
    let cells = 2.0 * along.sum::<f64>();
    assert!((cells - cells.round()).abs() < 0.02 && (2400.0..2700.0).contains(&cells), "{cells}");
}
