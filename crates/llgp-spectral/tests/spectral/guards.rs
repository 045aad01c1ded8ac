//! Bad arguments, cancelling, and threads.

use std::ops::ControlFlow;
use std::sync::Mutex;

use crate::*;

#[test]
fn bad_arguments_are_errors() {
    let is_invalid =
        |error: Option<Error>| assert!(matches!(error, Some(Error::Invalid(_))), "{error:?}");
    for (shape, steps) in [(&[][..], &[][..]), (&[0], &[1.0]), (&[3], &[0.0]), (&[3, 3], &[1.0])] {
        is_invalid(Lattice::new(shape, steps).err());
    }
    let (case, watch) = (Case::random(&[40], 2, &mut Random::new(0)), Watch::default());
    let (table, posterior) = (case.table(), case.posterior());
    is_invalid(Table::new(*table.lattice(), vec![0.0; 41]).err());
    is_invalid(Table::new(*table.lattice(), vec![f64::INFINITY; 40]).err());
    is_invalid(table.clone().with_variances(vec![f64::NAN; 80]).err());
    is_invalid(Learner::new(&table, &[], 0).err());
    is_invalid(
        Posterior::new(&case.lmc, Table::new(*table.lattice(), vec![0.0; 40]).unwrap(), 0, watch)
            .err(),
    );
    for query in [Query::new(2, &[0.0]), Query::new(0, &[f64::NAN]), Query::new(0, &[0.0; 2])] {
        is_invalid(posterior.predict(None, &[query], watch).err());
        is_invalid(posterior.covariance(&[query], watch).err());
    }
    is_invalid(posterior.predict(Some(9), &[], watch).err());
    is_invalid(posterior.leave_one_out(&[80]).err());
    let (observed, gap) = (case.cells(false)[0], case.cells(true)[0]);
    for (cells, block) in [
        (&[80][..], &[1.0][..]),
        (&[gap], &[1.0]),
        (&[observed; 2], &[1.0; 3]),
        (&[], &[1.0]),
        (&[observed], &[f64::NAN]),
    ] {
        is_invalid(posterior.solve(cells, block, watch).err());
    }
}

#[test]
fn progress_rises_and_can_cancel() {
    let (case, shares) = (Case::random(&[100], 2, &mut Random::new(0)), Mutex::new(Vec::new()));
    let record = |share: f64| {
        shares.lock().unwrap().push(share);
        if share < 0.8 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let found = Posterior::new(&case.lmc, case.table(), 0, Watch::new(&record));
    assert!(matches!(found, Err(Error::Cancelled)));
    let shares = shares.into_inner().unwrap();
    assert!(
        shares.len() > 20 && shares[0] < 0.1 && shares.windows(2).all(|two| two[1] > two[0] - 0.1)
    );
}

#[test]
fn one_seed_gives_the_same_bits_on_any_number_of_threads() {
    for shape in [&[900][..], &[30, 30]] {
        let case = Case::random(shape, 6, &mut Random::new(0));
        let answers = |threads: usize| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let (table, watch) = (case.table(), Watch::default());
                let kernels: Vec<_> =
                    case.lmc.terms().iter().map(|term| term.kernel().clone()).collect();
                let mut learner = Learner::new(&table, &kernels, 3).unwrap().max_rounds(6);
                learner.rehearse(&table.stretches(3), watch).unwrap();
                let lmc = learner.finish(watch).unwrap().lmc;
                let (posterior, gaps) =
                    (Posterior::new(&lmc, table, 3, watch).unwrap(), queries(&case.places(true)));
                let (moments, draws) = (
                    posterior.predict(None, &gaps, watch),
                    posterior.deviations(&gaps, 2, 1, watch),
                );
                (lmc, moments.unwrap(), draws.unwrap(), posterior.log_likelihood(watch).unwrap())
            })
        };
        assert!(answers(1) == answers(3));
    }
}

#[test]
fn no_answer_depends_on_the_other_queries() {
    let random = &mut Random::new(0);
    let case = Case::random(&[150], 2, random);
    let all = queries(&[case.anywhere(40, -0.1, 1.4, random), case.places(true)].concat());
    let (posterior, watch) = (case.posterior(), Watch::default());
    let together = posterior.predict(None, &all, watch).unwrap();
    for at in (0..all.len()).step_by(9) {
        let alone = posterior.predict(None, &all[at..=at], watch).unwrap()[0];
        assert!((alone.mean - together[at].mean).abs() < 1e-6);
        assert!((alone.variance / together[at].variance - 1.0).abs() < 1e-3);
    }
}
