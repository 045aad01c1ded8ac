//! The choice of a form, by a greedy search over a short menu.

mod run_off;

use std::iter::successors;

use llgp_kernels::Family::{self, Matern12, Matern32, Matern52, Rbf};
use llgp_kernels::Role;

use super::cost::{OF_A_CANDIDATE, OF_THE_SEARCH};
use super::form::ROUGH;
use super::{Candidate, Choice, Fitted, Fitter, PRECISE, Reason, periods, sample};
use crate::data::Standardised;
use crate::parallel::in_parallel;
use crate::start::{carry_over, ending_as};
use crate::{Error, Lmc, Method, Progress, Result, Spec, Term};

/// The rank at which kernels are compared, unless that leaves a loading fewer than so many observations.
const FIRST_RANK: usize = 4;
const FOR_A_LOADING: usize = 20;
/// A rank is not raised past this many loadings in a term.
const MOST_LOADINGS: usize = 1000;
/// On a map of more rows than this, candidates are compared by tiles.
const MOST_UNTILED: usize = 500;

/// The terms of a candidate, which all have one rank.
#[derive(Clone, Debug)]
struct Form {
    terms: Vec<Part>,
    rank: usize,
}

#[derive(Clone, Debug, PartialEq)]
struct Part {
    /// A term's text, up to where its rank goes.
    opening: String,
    /// Whether it has a period that is not the calendar's.
    is_free_cycle: bool,
}

impl Part {
    fn new(opening: String) -> Self {
        Self { opening, is_free_cycle: false }
    }
}

impl Form {
    fn of(families: &[Family], rank: usize) -> Self {
        let terms = families.iter().map(|family| Part::new(format!("{}(", family.name())));
        Self { terms: terms.collect(), rank }
    }

    fn and(&self, terms: &[Part]) -> Self {
        Self { terms: [&self.terms[..], terms].concat(), ..*self }
    }

    fn spec(&self) -> Spec {
        let terms: Vec<_> =
            self.terms.iter().map(|term| format!("{}rank={})", term.opening, self.rank)).collect();
        terms.join(" + ").parse().expect("the menu is made of specs")
    }
}

/// How much a candidate takes from the best so far.
#[derive(Clone, Copy)]
enum Start {
    Cold,
    KeepingLast(usize),
    Warm,
}

struct Entry {
    form: Form,
    fitted: Fitted,
    score: f64,
}

impl Entry {
    /// That of its first term.
    fn family(&self) -> Family {
        family_of(&self.fitted.lmc.terms()[0])
    }
}

fn family_of(term: &Term) -> Family {
    term.kernel().factors()[0].family()
}

/// The terms that have a lengthscale and no period.
fn scales(lmc: &Lmc) -> impl Iterator<Item = &Term> {
    lmc.terms().iter().filter(|term| {
        term.kernel().family().is_some_and(|of| of.has_lengthscale() && !of.has_period())
    })
}

struct Search<'a> {
    whole: &'a Fitter<'a>,
    trial: &'a Fitter<'a>,
    /// The candidates so far, the best first.
    entries: Vec<Entry>,
    /// Why the last candidate that failed did so.
    failure: Option<Error>,
}

pub(super) fn choose(whole: &Fitter<'_>) -> Result<(Fitted, Choice)> {
    let sample = sample::sample(whole.data, whole.options.seed);
    let trial = Fitter::tiled(sample.as_ref().unwrap_or(whole.data), whole.options, MOST_UNTILED)?;
    let trial = &Fitter { purse: trial.purse.share(OF_A_CANDIDATE), ..trial };
    let mut search = Search { whole, trial, entries: Vec::new(), failure: None };
    search.kernels()?;
    search.shared_noise()?;
    search.ranks()?;

    let fitted = if sample.is_some() { search.run_off()? } else { search.finish()? };
    let candidate = |entry: &Entry| Candidate {
        kernel: entry.fitted.spec.to_string(),
        excess: entry.score - search.entries[0].score,
    };
    let candidates = search.entries.iter().map(candidate).collect();
    let observations = search.trial.data.observations();
    Ok((fitted, Choice { candidates, observations, reason: Reason::Bic }))
}

impl Search<'_> {
    /// Takes the best of the candidates, which were fitted to all the data, on to its maximum.
    fn finish(&self) -> Result<Fitted> {
        let best = &self.entries[0].fitted;
        let mut fitted = self.whole.maximise(&best.spec, |_| Ok(best.lmc.clone()), PRECISE)?;
        fitted
            .steps
            .splice(..0, best.steps.iter().copied().filter(|_| !self.trial.planner.is_tiled()));
        Ok(fitted)
    }

    /// The best, and those that a sample cannot tell from it.
    fn tied(&self) -> impl Iterator<Item = &Entry> {
        /// In the sample's own log-likelihood.
        const TIE: f64 = 3.0;
        let margin =
            if self.scale(self.trial) > 1.0 { 2.0 * TIE * self.scale(self.trial) } else { 0.0 };
        self.entries.iter().take_while(move |entry| entry.score <= self.entries[0].score + margin)
    }

    fn kernels(&mut self) -> Result<()> {
        let (outputs, rows) = (self.whole.data.outputs(), self.whole.data.observations());
        let rank = (rows / (outputs * FOR_A_LOADING)).clamp(1, FIRST_RANK).min(outputs);
        let (rough, _) = self.whole.cold(&Form::of(&[Matern12], rank).spec())?;
        let can_be_rough =
            !self.whole.planner.lay_out_whole(&rough)?.mesh().interpolates_roughness(&rough);
        let forms = |lists: &[&[Family]], cycles: &[Part]| {
            let possible =
                lists.iter().filter(|families| can_be_rough || !families.contains(&Matern12));
            possible.map(|families| Form::of(families, rank).and(cycles)).collect()
        };

        self.race(forms(&[&[Matern12], &[Matern32]], &[]), Start::Cold)?;
        if self.entries.is_empty() {
            return Err(self.failure.take().expect("a candidate failed"));
        }
        for period in periods::periods(self.whole.data)? {
            let opening = format!("periodic(period={}, ", period.text);
            let form = self.entries[0]
                .form
                .and(&[Part { opening, is_free_cycle: !period.is_of_calendar }]);
            self.race(vec![form], Start::Warm)?;
        }
        // A cycle makes the rest look smoother than it is, so the rest is judged beside it.
        let cycles = self.entries[0].form.terms[1..].to_vec();
        let start = Start::KeepingLast(cycles.len());
        if !cycles.is_empty() {
            let other = if self.first_family() == Matern12 { Matern32 } else { Matern12 };
            self.race(forms(&[&[other]], &cycles), start)?;
        }
        let is_tied = |search: &Self, family| search.tied().any(|entry| entry.family() == family);
        if is_tied(self, Matern32) {
            self.race(forms(&[&[Matern52]], &cycles), start)?;
        }
        let has_rbf =
            is_tied(self, Matern52) && self.affords(&Form::of(&[Rbf], rank).and(&cycles))?;
        if has_rbf {
            self.race(forms(&[&[Rbf]], &cycles), start)?;
        }
        let (mut cycles, mut start) = (cycles, start);
        if self.whole.planner.is_at_its_limit(&self.entries[0].fitted.lmc)? {
            // A cycle that is not the calendar's may only stand for a long term, which then tries for its place.
            if cycles.extract_if(.., |cycle| cycle.is_free_cycle).count() == 0 {
                return Ok(());
            }
            start = Start::Cold;
        }
        let pairs: &[&[Family]] = match self.first_family() {
            Matern12 | Matern32 => &[&[Matern12, Matern32], &[Matern32, Matern32]],
            // Any roughness would have shown as noise.
            Rbf if self.whole.planner.is_noiseless_series(&self.entries[0].fitted.lmc) => {
                &[&[Rbf, Rbf]]
            }
            _ if has_rbf => &[&[Matern32, Rbf], &[Rbf, Rbf]],
            _ => &[&[Matern32, Matern52], &[Matern52, Matern52]],
        };
        self.race(forms(pairs, &cycles), start)?;
        // Two scales may both go to what the likelihood sees best, and leave out the longest, on which long gaps depend.
        if self.is_lone_series()
            && let [short, long] =
                Vec::from_iter(scales(&self.entries[0].fitted.lmc).map(family_of))[..]
        {
            // Steps of `rbf` are too dear to start afresh, though that spreads the scales better.
            match long {
                Rbf => {
                    let form = self.entries[0].form.and(&Form::of(&[Rbf], rank).terms);
                    self.race(vec![form], Start::Warm)?
                }
                _ => self.race(forms(&[&[short, long, long]], &cycles), start)?,
            };
        }
        Ok(())
    }

    /// Whether a form that has the parameters of the best so far is worth its time.
    /// On a series, `rbf` gives up the Kalman filter for a grid, which must be finer the less noise there is.
    fn affords(&self, form: &Form) -> Result<bool> {
        let (Fitter { data, options, planner, .. }, best) =
            (self.whole, &self.entries[0].fitted.lmc);
        if data.dimensions() > 1 || options.method != Method::Auto {
            return Ok(true);
        }
        // A Matérn term buys smoothness with a variance that no other kernel would have.
        let cold = self.trial.cold(&form.spec())?.0;
        let parameters = cold.roles().into_iter().zip(cold.parameters()).zip(best.parameters());
        let likely = parameters.map(|((role, cold), best)| match role {
            Role::Loading { term: 0, .. } | Role::Own { term: 0, .. } => cold,
            _ => best,
        });
        planner.affords(&cold.with_parameters(&Vec::from_iter(likely))?, best)
    }

    fn first_family(&self) -> Family {
        self.entries[0].family()
    }

    fn shared_noise(&mut self) -> Result<()> {
        if self.trial.data.summarised.is_none() && shares_points(self.trial.data) {
            self.race(
                vec![self.entries[0].form.and(&[Part::new("white(own=false, ".into())])],
                Start::Warm,
            )?;
        }
        Ok(())
    }

    fn ranks(&mut self) -> Result<()> {
        let (d, first) = (self.whole.data.outputs(), self.entries[0].form.rank);
        // Ranks that leave B as free as the first does make the same model.
        let differs = |rank: &usize| freedom(d, *rank, d) != freedom(d, first, d);
        let halves = successors(Some(first / 2), |rank| Some(rank / 2));
        let lower: Vec<usize> = halves.take_while(|&rank| rank > 0).filter(differs).collect();
        let doubles = successors(Some(first), |&rank| (rank < d).then_some(d.min(2 * rank)));
        let higher = doubles.take_while(|rank| rank * d <= MOST_LOADINGS);
        for ranks in [lower, higher.filter(differs).collect()] {
            for rank in ranks {
                if !self.race(vec![Form { rank, ..self.entries[0].form.clone() }], Start::Warm)? {
                    break;
                }
            }
            if self.entries[0].form.rank != first {
                break;
            }
        }
        Ok(())
    }

    /// Fits some forms, unless the search has had its time. True if one of them is now the best.
    fn race(&mut self, forms: Vec<Form>, start: Start) -> Result<bool> {
        let spent: f64 = self.entries.iter().map(|entry| entry.fitted.purse.spent).sum();
        if spent > OF_THE_SEARCH && self.whole.options.method == Method::Auto {
            return Ok(false);
        }
        let enter = |form: Form| {
            let best = || &self.entries[0].fitted.lmc;
            let start = |cold: Lmc| match start {
                Start::Cold => Ok(cold),
                Start::KeepingLast(count) => ending_as(best(), &cold, count),
                Start::Warm => carry_over(best(), &cold),
            };
            let fitted = self.trial.maximise(&form.spec(), start, ROUGH)?;
            Ok(Entry { form, score: self.score(&fitted, self.trial), fitted })
        };
        let entered: Vec<Result<_>> = in_parallel(forms, enter).collect();
        let before = self.entries.first().map(|best| best.score);
        for entry in entered {
            match entry {
                Err(error) if error.is_numerical() => self.failure = Some(error),
                entry => self.entries.push(entry?),
            }
        }
        self.entries.sort_by(|a, b| a.score.total_cmp(&b.score));
        self.whole.options.runtime.report(Progress::Choosing { candidates: self.entries.len() })?;
        Ok(self.entries.first().map(|best| best.score) != before)
    }

    /// The BIC that a candidate would have on the whole data. A sample's likelihood is too high by
    /// half a unit a parameter, and its parameters are off by as much again: Akaike's correction.
    fn score(&self, fitted: &Fitted, by: &Fitter<'_>) -> f64 {
        let (scale, k) = (self.scale(by), parameters(&fitted.lmc) as f64);
        let n = self.whole.data.observations().max(1) as f64;
        -2.0 * scale * fitted.evaluation.value + k * (2.0 * (scale - 1.0) + n.ln())
            - self.rebate(&fitted.lmc)
    }

    /// A lone series' further scales are all but free. The likelihood hardly sees a long one, and yet a fill
    /// without it falls back to the mean too soon, while one that is not needed adds under 1% to the error.
    /// Several outputs get no rebate, since the loadings of a long term would overfit.
    fn rebate(&self, lmc: &Lmc) -> f64 {
        /// Of a parameter, in place of log n. It is enough to leave out a term that does nothing.
        const PRICE: f64 = 0.5;
        let further: usize = scales(lmc).skip(1).map(parameters_of).sum();
        let saving = ((self.whole.data.observations() as f64).ln() - PRICE).max(0.0);
        if self.is_lone_series() { further as f64 * saving } else { 0.0 }
    }

    fn is_lone_series(&self) -> bool {
        self.whole.data.dimensions() == 1 && self.whole.data.outputs() == 1
    }

    /// How many times more observations the whole has.
    fn scale(&self, part: &Fitter<'_>) -> f64 {
        self.whole.data.observations().max(1) as f64 / part.data.observations().max(1) as f64
    }
}

/// The parameters that the data can tell apart.
fn parameters(lmc: &Lmc) -> usize {
    lmc.terms().iter().map(parameters_of).sum::<usize>() + lmc.outputs()
}

fn parameters_of(term: &Term) -> usize {
    term.kernel().parameters().len() + freedom(term.outputs(), term.rank(), term.own().len())
}

/// The degrees of freedom of AAᵀ + diag κ, for a rank of at most d.
fn freedom(d: usize, rank: usize, own: usize) -> usize {
    (d * rank + own - rank * rank.saturating_sub(1) / 2).min(d * (d + 1) / 2)
}

/// Whether most observations are at a point where another output is observed too.
pub(super) fn shares_points(data: &Standardised) -> bool {
    let (outputs, sites) = data.sites();
    let mut rows: Vec<_> =
        sites.into_iter().map(|site| site.map(f64::to_bits)).zip(outputs).collect();
    rows.sort_unstable();
    let shared =
        rows.chunk_by(|a, b| a.0 == b.0).filter(|rows| rows[0].1 != rows[rows.len() - 1].1);
    2 * shared.map(<[_]>::len).sum::<usize>() > rows.len()
}
