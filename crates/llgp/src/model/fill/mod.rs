//! A table with its gaps filled, and what follows from it: draws and totals that keep what was measured.

mod draws;
mod gaps;
mod totals;

use rayon::prelude::*;

pub use self::totals::Totals;
use super::laws::Normal;
use super::{Model, Notice, Prediction, complete};
use crate::covariance::Query;
use crate::law::Belief;
use crate::parallel::in_parallel;
use crate::solver::Moments;
use crate::{Dataset, FillOptions, Output, PredictOptions, Result};

/// A data set whose gaps are [filled](Model::fill).
#[derive(Debug)]
pub struct Filled {
    /// The process, given these data.
    model: Model,
    outputs: Vec<FilledOutput>,
    notices: Vec<Notice>,
    latent: bool,
    median: bool,
}

/// One output of a [`Filled`] data set.
#[derive(Debug)]
pub struct FilledOutput {
    /// The data that it is of, and its place there.
    given: (Dataset, usize),
    /// Its place among the model's outputs, and that of its first row there, which differs for a station.
    place: usize,
    first: usize,
    rows: Vec<usize>,
    prediction: Prediction,
    /// For each of those rows, one for each channel.
    normals: Vec<Normal>,
}

impl Model {
    /// Fills the gaps of a data set, which are its rows of NaN, and estimates its censored values.
    ///
    /// The data may be the model's own, or new values of any of its outputs. Nothing is fitted: the
    /// parameters, means, scales, bounds and calibration are the model's, and the only observations
    /// that count are those given here. So an output may even be all gaps. If the model has
    /// [sites](crate::Sites), the outputs here may be any of its stations, or new ones with sites of their own.
    ///
    /// ```
    /// use llgp::{Dataset, FillOptions, FitOptions};
    ///
    /// let hours: Vec<f64> = (0..48).map(f64::from).collect();
    /// let tide = |hour: &f64| 3.0 + (hour / 2.0).sin();
    /// let last_week = Dataset::builder().output("level", &hours, &Vec::from_iter(hours.iter().map(tide)));
    /// let model = llgp::fit(&last_week.build()?, &FitOptions::default())?;
    ///
    /// let today = Dataset::builder().output("level", &[96.0, 97.0, 98.0], &[2.23, f64::NAN, 2.05]);
    /// let filled = model.fill(&today.build()?, &FillOptions::default())?;
    /// let (level, sd) = (filled.outputs()[0].values(), filled.outputs()[0].prediction().sd()[0]);
    /// assert!(level[0] == 2.23 && (level[1] - tide(&97.0)).abs() < 2.0 * sd);
    /// # Ok::<(), llgp::Error>(())
    /// ```
    pub fn fill(&self, data: &Dataset, options: &FillOptions) -> Result<Filled> {
        let PredictOptions { latent, median, ref runtime, .. } = options.predict;
        gaps::check(options, self.data.arrangement().along(self.data.inputs()).len())?;
        runtime.install(|| {
            let (all, blanks) = complete(
                &self.data.with_rows_of(data)?,
                Some(&self.data),
                self.learned.seed,
                runtime,
            )?;
            let is_own = self.data.has_observations_of(&all);
            let model =
                if is_own { self.on_same(all) } else { self.on_other(all, blanks, runtime)? };
            let are_stations = data.inputs().len() < self.data.inputs().len();
            let places = data.outputs().iter().map(|output| self.data.position(output.name()));
            let places = if are_stations { vec![0] } else { places.collect::<Result<_>>()? };
            let mut outputs = model.fill_outputs(&places, options)?;

            let mut notices = if is_own { Vec::new() } else { model.notices_beside(self) };
            notices.extend(outputs.iter().filter_map(|of| of.prediction.notice.clone()));
            if are_stations {
                outputs = outputs[0].by_station(data);
            }
            Ok(Filled { model, outputs, notices, latent, median })
        })
    }

    fn fill_outputs(&self, places: &[usize], options: &FillOptions) -> Result<Vec<FilledOutput>> {
        let (outputs, predict) = (self.data.outputs(), &options.predict);
        let wanted = |&at: &usize| gaps::wanted(&outputs[at], self.data.arrangement(), options);
        let gaps: Vec<_> = in_parallel(places.iter(), wanted).collect();
        let queries = places.iter().zip(&gaps).flat_map(|(&at, rows)| self.queries_of(at, 0, rows));
        let (laws, moments) =
            (self.laws(predict)?, self.moments(&Vec::from_iter(queries), predict)?);
        let (mut censored, mut end) = (self.censored(predict)?, 0);

        let fill = |(&place, gaps): (&usize, Vec<usize>)| {
            let width = self.encoding.of_output(place).len();
            let queries = Vec::from_iter(self.queries_of(place, 0, &gaps));
            let moments = &moments[end..][..queries.len()];
            end += queries.len();
            let cells = queries.par_chunks(width).zip(moments.par_chunks(width)).with_min_len(256);
            let mut beliefs: Vec<Belief> = cells.map(|(at, of)| laws.belief(at, of)).collect();
            let normal = |(&query, &moments): (&Query<'_>, &Moments)| laws.normal(query, moments);
            let mut normals = Vec::from_iter(queries.iter().zip(moments).map(normal));

            let mut rows = gaps;
            if !censored[place].is_empty() {
                let of_gaps = rows.iter().copied().zip(beliefs.into_iter().zip(normals));
                let estimates = outputs[place].censored().zip(std::mem::take(&mut censored[place]));
                let mut all = Vec::from_iter(of_gaps.chain(estimates));
                all.sort_by_key(|(row, _)| *row);
                (rows, (beliefs, normals)) = all.into_iter().unzip();
            }
            let mut prediction = Prediction::of(beliefs, self.gives_medians(place, predict));
            prediction.notice =
                Notice::of_prediction(self, place, (&prediction.mean, &prediction.sd));
            FilledOutput {
                given: (self.data.clone(), place),
                place,
                first: 0,
                rows,
                prediction,
                normals,
            }
        };
        Ok(places.iter().zip(gaps).map(fill).collect())
    }

    /// Each channel of an output, at each of some of its rows, which are counted from its `first`.
    fn queries_of<'a>(
        &'a self,
        place: usize,
        first: usize,
        rows: &[usize],
    ) -> impl Iterator<Item = Query<'a>> {
        let (output, channels) = (&self.data.outputs()[place], self.encoding.of_output(place));
        rows.iter().flat_map(move |&row| {
            channels
                .clone()
                .map(move |channel| Query { output: channel, point: output.place(first + row) })
        })
    }
}

impl Filled {
    /// Those of the data that were given, in their order.
    pub fn outputs(&self) -> &[FilledOutput] {
        &self.outputs
    }

    /// What the user should know of this fill, beside the [model's notices](Model::notices).
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// The process given these data, for plots. Its outputs may have too few values to be saved.
    #[doc(hidden)]
    pub fn model(&self) -> &Model {
        &self.model
    }
}

impl FilledOutput {
    /// The output as it was given, with the model's scale and bounds unless it is a station.
    pub fn given(&self) -> &Output {
        &self.given.0.outputs()[self.given.1]
    }

    /// The value of every row: as it was measured, or as it is filled, or NaN if it was left blank.
    pub fn values(&self) -> Vec<f64> {
        self.completed(self.prediction.mean())
    }

    /// The numbers of the rows that are filled, in order: gaps, and those that were censored.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    /// The law of each of those [rows](Self::rows).
    pub fn prediction(&self) -> &Prediction {
        &self.prediction
    }

    /// A network's one output, as the stations whose rows it has one after another.
    fn by_station(&self, stations: &Dataset) -> Vec<Self> {
        let (width, mut end) = (self.normals.len() / self.rows.len().max(1), 0);
        let station = |(at, output): (usize, &Output)| {
            let first = end;
            end += output.values().len();
            let [from, to] = [first, end].map(|row| self.rows.partition_point(|&own| own < row));
            Self {
                given: (stations.clone(), at),
                place: 0,
                first,
                rows: self.rows[from..to].iter().map(|row| row - first).collect(),
                prediction: self.prediction.select(from..to),
                normals: self.normals[width * from..width * to].to_vec(),
            }
        };
        stations.outputs().iter().enumerate().map(station).collect()
    }

    fn completed(&self, fills: &[f64]) -> Vec<f64> {
        let mut values = self.given().values().to_vec();
        self.rows.iter().zip(fills).for_each(|(&row, &fill)| values[row] = fill);
        values
    }
}
