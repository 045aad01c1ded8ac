//! Learning the matrix B of each of some fixed kernels.

mod bands;
mod course;
mod em;
mod maximise;
mod noise;
mod shrink;
mod whittle;

use std::fmt;

use llgp_kernels::{Kernel, Lmc};

use self::course::Course;
pub use self::whittle::{Fit, Periodogram};
use crate::panels::{Hand, Panels, each};
use crate::process::check_axes;
use crate::{Error, Table, Watch};

/// Learns a full matrix B for each of some kernels, whose own parameters stay as they are.
///
/// It maximises Whittle's likelihood on about a hundred bands of frequencies, and treats the gaps
/// by expectation–maximisation. Each B is shrunk towards a factor model. A round costs
/// O(Dn log n + D²n) for n nodes and D outputs, and O(D³) for each band and each term.
///
/// More than 256 outputs, or more than 80 that have under 6D observations each, are learned in
/// *panels* of up to 64 that are most alike. B is zero between panels, and the cost is linear in D.
///
/// The outputs should be of like size. If one kernel is `white`, each output's own part of it
/// becomes its noise.
pub struct Learner<'a> {
    nodes: usize,
    panels: Panels,
    courses: Vec<Course<'a>>,
}

/// What a [`Learner`] found.
#[derive(Debug)]
#[non_exhaustive]
pub struct Learned {
    /// The model.
    pub lmc: Lmc,
    /// How many draws from a factor model each B was given beside the data: the most of any panel.
    pub shrinkage: f64,
    /// How far each round moved the gaps, as a root mean square in sds: likewise.
    pub moves: Vec<f64>,
    /// False if [`Learner::max_rounds`] cut it short.
    pub is_complete: bool,
}

impl<'a> Learner<'a> {
    /// The seed is that of the draws that stand for the gaps' uncertainty.
    pub fn new(table: &Table, kernels: &'a [Kernel], seed: u64) -> Result<Self, Error> {
        check_axes(kernels, &table.lattice)?;
        let panels = Panels::of_table(table);
        let course = |(at, outputs): (usize, &Vec<usize>)| {
            Course::new(table.of_outputs(outputs), kernels, seed, panels.company(at)).with_floors()
        };
        let courses = panels.members.iter().enumerate().map(course).collect();
        Ok(Self { nodes: table.lattice.nodes(), panels, courses })
    }

    /// Limits the rounds in all. By default there are up to 8 to 40, and more on small tables than on large.
    #[must_use]
    pub fn max_rounds(mut self, max_rounds: usize) -> Self {
        self.courses.iter_mut().for_each(|course| course.max_rounds = max_rounds);
        self
    }

    /// Whether the shrinkage matters, so that a rehearsal is worth its cost.
    pub fn shrinks(&self) -> bool {
        self.courses.iter().any(Course::shrinks)
    }

    /// Takes half the rounds without some `hidden` cells, such as the table's
    /// [stretches](Table::stretches), and then strengthens the shrinkage for as long as that fills
    /// them better. Returns what they are filled with.
    pub fn rehearse(&mut self, hidden: &[usize], watch: Watch<'_>) -> Result<Vec<f64>, Error> {
        let (hands, mut fills) =
            (self.panels.deal_cells(hidden, self.nodes)?, vec![0.0; hidden.len()]);
        let found = each(self.courses.iter_mut().zip(&hands), watch, |(course, hand), watch| {
            course.rehearse(&hand.things, watch)
        })?;
        for (Hand { places, .. }, found) in hands.iter().zip(found) {
            places.iter().zip(found).for_each(|(&at, fill)| fills[at] = fill);
        }
        Ok(fills)
    }

    /// Takes the rounds that are left, on the whole table.
    pub fn finish(mut self, watch: Watch<'_>) -> Result<Learned, Error> {
        let found = each(&mut self.courses, watch, |course, watch| {
            let (em, is_complete) = course.finish(watch)?;
            Ok((course.model(&em)?, is_complete))
        })?;
        let (parts, are_complete): (_, Vec<_>) = found.into_iter().unzip();
        let furthest = |round: usize| {
            self.courses
                .iter()
                .filter_map(|course| course.moves.get(round).copied())
                .reduce(f64::max)
        };
        Ok(Learned {
            lmc: self.panels.join(parts)?,
            shrinkage: self.courses.iter().map(|course| course.shrinkage).fold(0.0, f64::max),
            moves: (0..).map_while(furthest).collect(),
            is_complete: !are_complete.contains(&false),
        })
    }
}

impl Periodogram {
    /// That of a table whose gaps are filled by up to this many of a [`Learner`]'s rounds, with all
    /// its outputs in one panel.
    pub fn learn(
        table: &Table,
        kernels: &[Kernel],
        rounds: usize,
        seed: u64,
        watch: Watch<'_>,
    ) -> Result<Self, Error> {
        check_axes(kernels, &table.lattice)?;
        let mut course = Course::new(table.clone(), kernels, seed, 1.0);
        course.max_rounds = rounds;
        Ok(course.finish(watch)?.0.into_periodogram())
    }
}

impl fmt::Debug for Learner<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Learner").field("panels", &self.panels.members).finish_non_exhaustive()
    }
}
