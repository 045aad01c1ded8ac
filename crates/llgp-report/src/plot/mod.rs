//! A model's predictions with its data.

mod cells;
mod cover;
mod ground;
mod limits;
mod map;
mod series;
mod shading;
mod strands;
mod times;

use llgp::{Model, Output, PredictOptions, Prediction, Scale};

pub(crate) use self::cells::Cells;
pub(crate) use self::ground::Ground;
pub use self::map::Maps;
pub use self::series::Curve;
pub use self::shading::Shading;
use self::strands::Strands;
use crate::Error;
use crate::draw::{Figure, extent};
use crate::focus::{self, Focus};

/// A panel for each output with its data, its mean and its interval, and its gaps marked; or with
/// two inputs, maps of its mean and its sd. With three, the maps are of the middle of the third.
/// A censored observation is a triangle, which points to its side of the limit.
///
/// A series that keeps to a step is drawn at its steps. Maps have equal scales unless their inputs'
/// units seem to be unrelated, and reach as far as the rows do. Their colours leave out far extremes,
/// which the key then gives.
///
/// Groups along one input, and stations that were given sites, are drawn as a few of their series.
///
/// Of more than 16 outputs, it shows the eight with the most gaps, or on maps four, and says so.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot<'a> {
    model: &'a Model,
    ranges: Vec<(f64, f64)>,
    /// Whether each range was [given](Self::range).
    is_given: Vec<bool>,
    /// The points that were [asked about](Self::at), if any were.
    asked: Vec<f64>,
    /// The same with their covariates, if those were given.
    places: Vec<f64>,
    level: f64,
    median: bool,
    options: PredictOptions,
    focus: Focus,
    /// The term whose part is shown, in place of the whole and the data.
    term: Option<usize>,
}

/// One thing that is shown.
struct Subject<'a> {
    name: &'a str,
    data: Option<&'a Output>,
    points: Vec<f64>,
    prediction: Prediction,
    is_median: bool,
    /// The one that an output is modelled on, whether it was given or chosen. A term has none.
    scale: Option<Scale>,
}

impl Subject<'_> {
    /// What its predicted values are.
    fn centre(&self) -> &'static str {
        if self.is_median { "median" } else { "mean" }
    }
}

/// The range of all the rows along each input, blank or not.
pub(crate) fn extents(model: &Model) -> Vec<(f64, f64)> {
    let (data, dimensions) = (model.data(), model.data().inputs().len());
    let range = |axis: usize| {
        if !data.has_rows() {
            return data.range(axis);
        }
        let points = data.outputs().iter().map(|output| output.points().iter());
        extent(points.flat_map(|points| points.skip(axis).step_by(dimensions)).copied())
    };
    (0..dimensions).map(range).collect()
}

impl<'a> Plot<'a> {
    /// The plot over all the rows of a model's data, with 95% intervals.
    pub fn of(model: &'a Model) -> Self {
        let (ranges, focus) = (extents(model), Focus::of(model));
        let options = PredictOptions::default();
        let (is_given, asked) = (vec![false; ranges.len()], Vec::new());
        Self {
            model,
            ranges,
            is_given,
            asked,
            places: Vec::new(),
            focus,
            level: 0.95,
            median: false,
            options,
            term: None,
        }
    }

    /// Shows this part of an input, which may reach past the data. An axis that it lacks is ignored.
    pub fn range(mut self, axis: usize, from: f64, to: f64) -> Self {
        if let Some(range) = self.ranges.get_mut(axis) {
            *range = (from.min(to), from.max(to));
            self.is_given[axis] = true;
        }
        self
    }

    /// Shows the extent of these points, whose coordinates lie side by side. A map shows nothing else:
    /// their cells if they are on a lattice, and otherwise a disc for each. Of several layers it shows
    /// the middle one.
    pub fn at(mut self, points: &[f64]) -> Self {
        let dimensions = self.ranges.len();
        for (axis, range) in self.ranges.iter_mut().enumerate().filter(|_| !points.is_empty()) {
            let (low, high) = extent(points.iter().skip(axis).step_by(dimensions).copied());
            let has_own = low < high || axis == 2;
            *range = if has_own { (low, high) } else { (range.0.min(low), range.1.max(high)) };
        }
        Self { asked: points.to_vec(), ..self }
    }

    /// Takes covariates from the nearest of these points, each of which is followed by its own. By
    /// default they are those of the nearest row.
    pub fn covariates(self, places: &[f64]) -> Self {
        Self { places: places.to_vec(), ..self }
    }

    /// The probability of its intervals.
    pub fn level(self, level: f64) -> Self {
        Self { level, ..self }
    }

    /// Whether to draw medians in place of means. An output that was given the log scale always has them.
    pub fn median(self, median: bool) -> Self {
        Self { median, ..self }
    }

    /// How it predicts, but for the choice of [medians](Self::median).
    pub fn options(self, options: PredictOptions) -> Self {
        Self { options, ..self }
    }

    pub(crate) fn term(self, term: usize, focus: Focus) -> Self {
        Self { term: Some(term), focus, ..self }
    }

    /// Predicts, and draws an SVG document. Its size does not grow with the data.
    pub fn svg(&self) -> Result<String, Error> {
        self.figure()?.svg()
    }

    /// Predicts, and draws a PNG file. Its font has the Latin, Greek and Cyrillic letters.
    #[cfg(feature = "png")]
    pub fn png(&self) -> Result<Vec<u8>, Error> {
        crate::draw::png::rasterise(&self.svg()?)
    }

    /// What it would draw of every output as series, which is nothing if it would draw maps.
    #[doc(hidden)]
    pub fn curves(self) -> Result<Vec<Curve>, Error> {
        let plot = self.of_every_output();
        match Strands::of(&plot)? {
            None if plot.ranges.len() > 1 => Ok(Vec::new()),
            strands => series::curves(&plot, strands.as_ref()),
        }
    }

    /// What it would draw of every output over two inputs or three.
    #[doc(hidden)]
    pub fn maps(self) -> Result<Maps, Error> {
        map::maps(&self.of_every_output().at_one_time())
    }

    fn of_every_output(self) -> Self {
        Self { focus: Focus::at_most(self.model, usize::MAX), ..self }
    }

    fn holds(&self, point: &[f64]) -> bool {
        self.ranges.iter().zip(point).all(|(&(low, high), x)| (low..=high).contains(x))
    }

    fn figure(&self) -> Result<Figure, Error> {
        if let Some(strands) = Strands::of(self)? {
            return series::figure(self, Some(&strands));
        } else if self.ranges.len() == 1 {
            return series::figure(self, None);
        }
        map::figure(&self.clone().at_one_time())
    }

    /// The map of a network is of its places, at the middle one of the times.
    fn at_one_time(self) -> Self {
        let mut times = times::distinct(self.asked.iter().step_by(self.ranges.len()).copied());
        if self.model.data().sites().is_none() || times.len() < 2 {
            return self;
        }
        let time = times.swap_remove(times.len() / 2);
        let points = self.asked.chunks(self.ranges.len()).filter(|point| point[0] == time);
        let points = Vec::from_iter(points.flatten().copied());
        self.at(&points)
    }

    /// What it leaves out.
    fn note(&self) -> Option<String> {
        let is_cut = self.term.is_some() && self.ranges != extents(self.model);
        let cut = is_cut.then(|| "This is the middle of the series, enlarged.".to_owned());
        self.focus.note().into_iter().chain(cut).reduce(|first, second| first + " " + &second)
    }

    /// Each is predicted at the points that are given for its output, or for its one of the `strands`.
    fn subjects<'s>(
        &'s self,
        strands: Option<&'s Strands>,
        points: impl Fn(&Output) -> Vec<f64>,
    ) -> Result<Vec<Subject<'s>>, Error> {
        let (model, Focus { outputs, channels, .. }) = (self.model, &self.focus);
        let (all, names, owners) = (model.data().outputs(), model.channels(), focus::owners(model));
        // Each panel's rows, the model's output that they are of, and any further inputs.
        let panels: Vec<(&Output, usize, &[f64])> = match strands {
            Some(of) => of
                .data
                .outputs()
                .iter()
                .zip(&of.sources)
                .map(|(own, (at, rest))| (own, *at, &rest[..]))
                .collect(),
            None => outputs.iter().map(|&at| (&all[at], at, &[][..])).collect(),
        };
        let mut shown = Vec::new();
        for (own, at, rest) in panels {
            let (points, output) = (points(own), &all[at]);
            let whole = if rest.is_empty() {
                points.clone()
            } else {
                points.iter().flat_map(|x| [x].into_iter().chain(rest)).copied().collect()
            };
            let rows = (0..output.values().len())
                .filter(|_| self.places.is_empty() && !model.data().covariates().is_empty());
            let known =
                Vec::from_iter(rows.flat_map(|row| output.place(row)).chain(&self.places).copied());
            let places = model.data().with_covariates_near(&whole, &known);
            let Some(term) = self.term else {
                shown.push((output.name(), own.name(), Some((own, at)), points, places));
                continue;
            };
            for &d in channels
                .iter()
                .filter(|&&d| owners[d] == at && model.lmc().terms()[term].couples(d, d))
            {
                shown.push((
                    names[d],
                    if strands.is_some() { own.name() } else { names[d] },
                    None,
                    points.clone(),
                    places.clone(),
                ));
            }
        }
        let requests: Vec<_> =
            shown.iter().map(|(name, .., places)| (*name, &places[..])).collect();
        let options = self.options.clone().median(self.median);
        let predictions = match self.term {
            Some(term) => model.predict_term(term, &requests, &options)?,
            None => model.predict_many(&requests, &options)?,
        };
        let scales = model.scales();
        let subject =
            |((_, name, output, points, _), prediction): ((_, _, Option<(_, usize)>, _, _), _)| {
                let is_median =
                    output.is_some_and(|(_, at)| self.median || all[at].scale() == Scale::Log);
                let (data, scale) = output.map(|(own, at)| (own, scales[at])).unzip();
                Subject { name, data, points, prediction, is_median, scale }
            };
        Ok(shown.into_iter().zip(predictions).map(subject).collect())
    }
}
