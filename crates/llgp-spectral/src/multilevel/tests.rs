use faer::Mat;
use llgp_kernels::{Factor, Family, Kernel};

use super::*;
use crate::cg::Rule;
use crate::embedding::{Embedding, Mode};
use crate::knots::Knots;
use crate::lanes::dot;
use crate::random::signs;
use crate::system::System;
use crate::{Lattice, Table, Watch};

const OUTPUTS: usize = 3;

/// A rough term and a sharp cycle of twelve steps, whose shape drifts as this family.
fn cyclic(drift: Family) -> Process {
    let cycle = Factor::new(Family::Periodic, &[0], &[1.5, 12.0]).unwrap();
    let cycle = Kernel::product(1, vec![cycle, Factor::new(drift, &[0], &[400.0]).unwrap()]);
    let matrix = |shared: f64| Mat::from_fn(OUTPUTS, OUTPUTS, |i, j| shared + f64::from(i == j));
    Process {
        kernels: vec![Kernel::new(Family::Matern12, 1, &[30.0]).unwrap(), cycle.unwrap()],
        matrices: vec![0.05 * matrix(0.3), matrix(2.0)],
        noise: vec![0.01; OUTPUTS],
    }
}

/// A table in the middle of a torus, with the gaps of each output at each node, and the root of its density.
fn system(
    process: &Process,
    [nodes, len]: [usize; 2],
    is_gap: fn(usize, usize) -> bool,
) -> (System, Symbol) {
    let lattice = Lattice::new(&[nodes], &[1.0]).unwrap();
    let value = |cell: usize| if is_gap(cell / nodes, cell % nodes) { f64::NAN } else { 0.0 };
    let table = Table::new(lattice, (0..OUTPUTS * nodes).map(value).collect()).unwrap();
    let torus = Torus { lattice, shape: [1, 1, len], origin: [0, 0, (len - nodes) / 2] };
    let embedding = Embedding::new(&process.kernels, torus, &[Mode::Wrapped; 2]).unwrap();
    let knots = Knots::adapted(process, &embedding);
    let (precision, root) = Symbol::precision_and_root(process, torus, &knots).unwrap();
    (System::new(&table, torus, precision).unwrap(), root)
}

fn scattered(output: usize, node: usize) -> bool {
    (node + 5 * output) % 29 < 7
}

#[test]
fn it_is_symmetric_and_positive() {
    // The second has more rows than a piece, and halves fewer times. Its padding is longer on one side.
    for sizes in [[200, 512], [1601, 3708]] {
        let process = cyclic(Family::Matern12);
        let (mut system, _) = system(&process, sizes, scattered);
        system.preconditioner.carry_cycles(&process, &system.unknowns);
        assert!(system.preconditioner.padding_cells() > 0);
        let [(x, of_x, size), (y, of_y, _)] = [1, 2].map(|seed| {
            let [mut r, mut z] = [(); 2].map(|()| zeros(system.unknowns.len()));
            signs(&mut r, 1.0, seed);
            let size =
                system.preconditioner.apply(&r, &mut z, &mut system.preconditioner.workspace());
            (r, z, size)
        });
        for (lane, size) in size.into_iter().enumerate() {
            assert!((dot(&x, &of_x)[lane] / size - 1.0).abs() < 1e-5 && size > 0.0);
            assert!((dot(&x, &of_y)[lane] - dot(&y, &of_x)[lane]).abs() < 1e-5 * size);
        }
    }
}

#[test]
fn carrying_the_cycles_saves_iterations_and_changes_no_solution() {
    let process = cyclic(Family::Matern12);
    let (mut system, root) = system(&process, [600, 1200], scattered);
    let u = system.probes(&root, 0);
    let solve =
        |system: &System| system.solve(&u, &[], Rule::energy(1e-7), Watch::default()).unwrap();
    let plain = solve(&system);
    system.preconditioner.carry_cycles(&process, &system.unknowns);
    let carried = solve(&system);
    assert!(
        2 * carried.iterations < plain.iterations,
        "{}, {}",
        carried.iterations,
        plain.iterations
    );
    let differences = Vec::from_iter(plain.e.iter().zip(&carried.e).map(|(&a, &b)| a - b));
    assert!(dot(&differences, &differences)[0] < 1e-3 * dot(&plain.e, &plain.e)[0]);
}

#[test]
fn a_cycle_that_drifts_smoothly_or_hardly_fits_the_padding_is_not_carried() {
    for (drift, len) in [(Family::Rbf, 1200), (Family::Matern12, 636)] {
        let (mut system, _) = system(&cyclic(drift), [600, len], scattered);
        system.preconditioner.carry_cycles(&cyclic(drift), &system.unknowns);
        assert_eq!(system.preconditioner.padding_cells(), 0);
    }
}

#[test]
fn a_frame_has_hats_across_the_seam_and_where_only_staggered_ones_fit() {
    // The padding is the sites 62, 63, 0 and 1. One output lacks 10 to 12, and another 21 to 27.
    let is_gap = |output: usize, node: usize| [10..13, 21..28, 0..0][output].contains(&(node + 2));
    let (system, _) = system(&cyclic(Family::Matern12), [60, 64], is_gap);
    let System { torus, unknowns, diagonal, .. } = &system;
    let centres = |kind: Hats| {
        let finest = Hat::of_unknowns(torus, unknowns, diagonal);
        let mut sites =
            Vec::from_iter(hats::double(&finest, torus, (2, 1), kind).0.iter().map(|hat| hat.site));
        sites.dedup();
        sites
    };
    assert_eq!(centres(Hats::Basis), [22, 24, 26]);
    assert_eq!(centres(Hats::Frame), [0, 11, 22, 24, 26, 63]);
}
