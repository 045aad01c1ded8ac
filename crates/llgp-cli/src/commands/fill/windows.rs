//! The windows of `--sum-over` and `--mean-over`, and how much of each the table covers.

use llgp_table::export::Cell;
use llgp_table::{Clock, Coordinates};

use crate::args::Fill;
use crate::failure::{Failure, Result};
use crate::ladder::{Every, Ladder, extent, format_input};
use crate::source::Source;
use crate::terminal::say;

/// A window's group, and its number along each input.
pub(super) type Key = (usize, [i64; 3]);

/// Stretches, or on a map boxes.
pub(super) struct Windows<'a> {
    pub cuts: Vec<Cuts<'a>>,
    /// If each group has its own windows, the name of their column, and theirs.
    pub groups: Option<(&'a str, &'a [String])>,
}

/// The windows along one input. Days and months follow the local time, through any change of the clocks.
pub(super) struct Cuts<'a> {
    pub input: &'a Coordinates,
    /// What the model adds to the table's values.
    shift: f64,
    /// Each time from which the clock is another, in order. There are none for numbers.
    clocks: Vec<(f64, Clock)>,
    /// These three are in local time.
    starts: Ladder,
    steps: Option<Ladder>,
    /// For each group.
    spans: Vec<(f64, f64)>,
}

impl<'a> Windows<'a> {
    /// There are none unless they were asked for.
    pub fn new(source: &'a Source, args: &Fill) -> Result<Option<Self>> {
        let (flag, lengths) = match (&args.sum_over[..], &args.mean_over[..]) {
            ([], []) => return Ok(None),
            (lengths, []) => ("--sum-over", lengths),
            (_, lengths) => ("--mean-over", lengths),
        };
        let inputs = source.frame.inputs.len();
        if ![1, inputs].contains(&lengths.len()) {
            return Err(Failure::Usage(format!(
                "{flag} needs one value, or one for each input ({inputs})"
            )));
        } else if lengths.iter().any(|length| matches!(length, Every::Auto)) {
            return Err(Failure::Usage(format!("{flag} needs a length, such as 1d")));
        }
        let cuts = |(axis, &length): (usize, &Every)| {
            Cuts::new(source, axis, length, args.every).map_err(|problem| {
                Failure::Usage(format!(
                    "{flag}: the input `{}` {problem}",
                    source.frame.inputs[axis].name
                ))
            })
        };
        let cuts: Vec<_> =
            (0..inputs).zip(lengths.iter().cycle()).map(cuts).collect::<Result<_>>()?;
        if inputs > 1 || cuts[0].steps.is_none() {
            say(
                "a window has only the rows that the table has, since it has no regular step along one input",
            );
        }
        let groups =
            source.frame.subjects.as_ref().map(|of| (source.table.name(of.column), &of.names[..]));
        Ok(Some(Self { cuts, groups }))
    }

    /// Absent rows count as gaps, if there is a step to tell them by.
    pub fn implied_steps(&self) -> Option<Every> {
        matches!(self.cuts[..], [Cuts { steps: Some(_), .. }]).then_some(Every::Auto)
    }

    /// The one that holds a point of the model.
    pub fn key(&self, point: &[f64]) -> Key {
        let along = |axis: usize| Some(self.cuts.get(axis)?.window(point[axis]));
        let group = self.groups.map_or(0, |_| point[self.cuts.len()] as usize);
        (group, std::array::from_fn(|axis| along(axis).unwrap_or(0)))
    }

    /// The share of one that lies between the table's first row and its last.
    pub fn covered(&self, key: &Key) -> f64 {
        self.cuts.iter().zip(key.1).map(|(cuts, window)| cuts.covered(key.0, window)).product()
    }
}

impl<'a> Cuts<'a> {
    fn new(
        source: &'a Source,
        axis: usize,
        length: Every,
        every: Option<Every>,
    ) -> Result<Self, String> {
        let input = &source.frame.inputs[axis];
        let local_clock = input.clock.and(Clock::in_zone(None));
        let starts = Ladder::new(length, local_clock, length.origin(local_clock), &[])?;
        let rows = 0..input.values.len();
        let mut clocks =
            Vec::from_iter(rows.filter_map(|row| Some((input.values[row], input.clock_of(row)?))));
        clocks.sort_by(|a, b| a.0.total_cmp(&b.0));
        clocks.dedup_by(|next, kept| !starts.is_in_days() || next.1.offset() == kept.1.offset());

        let local =
            |rows: &[usize]| rows.iter().map(|&row| local(&clocks, input.values[row])).collect();
        let series: Vec<Vec<f64>> =
            source.frame.strands().iter().map(|strand| local(&strand.1.rows)).collect();
        let (low, _) = extent(series.iter().flatten().copied());
        let steps = match every {
            Some(every) => Ladder::new(every, local_clock, low, &series)
                .ok()
                .map(|of| of.aligned_to(&series.concat())),
            None => Ladder::of_data(local_clock, &series),
        };
        if let Some(steps) = steps.filter(|steps| steps.step() > 1.05 * starts.step()) {
            return Err(format!("has steps of {}, which are longer than that", steps.describe()));
        }
        let subjects = source.frame.subjects.as_ref();
        let mut of_groups = vec![Vec::new(); subjects.map_or(1, |of| of.names.len())];
        for ((_, strand), own) in source.frame.strands().iter().zip(&series) {
            of_groups[subjects.map_or(0, |of| of.of_rows[strand.rows[0]])].push(own);
        }
        let span = |series: Vec<&Vec<f64>>| {
            let (low, high) = extent(series.iter().copied().flatten().copied());
            // Irregular rows are taken to reach as far beyond the ends as they lie apart.
            let reach = (high - low) / series.iter().map(|own| own.len()).max().unwrap_or(1) as f64;
            if steps.is_some() { (low, high) } else { (low - reach, high + reach) }
        };
        let spans = of_groups.into_iter().map(span).collect();
        Ok(Self { input, shift: source.shifts[axis], clocks, starts, steps, spans })
    }

    fn window(&self, x: f64) -> i64 {
        self.starts.floor(local(&self.clocks, x - self.shift))
    }

    fn covered(&self, group: usize, window: i64) -> f64 {
        let span = self.spans[group];
        let (start, end) = (self.starts.rung(window), self.starts.rung(window + 1));
        let ((start, end), (low, high)) = match self.steps {
            Some(steps) => (
                (steps.ceil(start) as f64, steps.ceil(end) as f64),
                (steps.index(span.0) as f64, steps.index(span.1) as f64 + 1.0),
            ),
            None => ((start, end), span),
        };
        if end > start { ((end.min(high) - start.max(low)) / (end - start)).max(0.0) } else { 1.0 }
    }

    /// Where each of some windows starts, as the table would write it.
    pub fn starts(&self, windows: impl Iterator<Item = i64>) -> Vec<Cell<'static>> {
        let starts = Vec::from_iter(windows.map(|window| self.starts.rung(window)));
        let has_dates =
            self.input.clock.map(|clock| clock.suited_to(&starts)).filter(|of| of.zone().is_none());
        let cell = |&start: &f64| {
            let later = self.clocks.partition_point(|(from, clock)| from + clock.offset() <= start);
            match has_dates.or(self.clocks.get(later.max(1) - 1).map(|of| of.1)) {
                Some(clock) => Cell::Text(format_input(start - clock.offset(), Some(clock)).into()),
                None => Cell::Number(start),
            }
        };
        starts.iter().map(cell).collect()
    }
}

fn local(clocks: &[(f64, Clock)], time: f64) -> f64 {
    let later = clocks.partition_point(|(from, _)| *from <= time);
    time + clocks.get(later.max(1) - 1).map_or(0.0, |(_, clock)| clock.offset())
}
