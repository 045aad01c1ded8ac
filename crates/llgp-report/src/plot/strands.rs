//! The few groups or stations whose series stand for a model that has many.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use llgp::{Dataset, Output};

use super::Plot;
use crate::Error;
use crate::draw::{describe, extent};

const PANELS: usize = 6;

pub(super) struct Strands {
    /// An output along the first input for each panel.
    pub data: Dataset,
    /// For each, the model's output, and its other inputs.
    pub sources: Vec<(usize, Vec<f64>)>,
    pub range: (f64, f64),
    pub note: Option<String>,
}

impl Strands {
    /// There are none unless each group or station is a series, and no map was asked for.
    pub fn of(plot: &Plot<'_>) -> Result<Option<Self>, Error> {
        let (data, inputs) = (plot.model.data(), plot.model.data().inputs());
        if data.sites().is_none() && !(data.groups().is_some() && inputs.len() == 2) {
            return Ok(None);
        }
        let key = |point: &[f64]| Vec::from_iter(point[1..].iter().map(|x| x.to_bits()));
        // Where there is most to fill, and most to go by.
        let mut all = BTreeMap::<_, [usize; 2]>::new();
        for output in plot
            .focus
            .outputs
            .iter()
            .map(|&at| &data.outputs()[at])
            .filter(|_| plot.asked.is_empty())
        {
            for (row, value) in output.values().iter().enumerate() {
                all.entry(key(output.point(row))).or_default()[usize::from(value.is_nan())] += 1;
            }
        }
        all.extend(plot.asked.chunks(inputs.len()).map(|point| (key(point), [0; 2])));
        if data.sites().is_some()
            && !plot.asked.is_empty()
            && all.len() * all.len() > plot.asked.len() / inputs.len()
        {
            return Ok(None);
        }
        let (count, mut shown) = (all.len(), Vec::from_iter(all));
        shown.sort_by_key(|(_, [observed, blank])| Reverse(*observed.min(blank)));
        shown.truncate((PANELS / plot.focus.outputs.len()).max(1));

        let (mut builder, mut sources) =
            (Dataset::builder().inputs([inputs[0].clone()]), Vec::new());
        let mut times = Vec::from_iter(plot.asked.iter().step_by(inputs.len()).copied());
        for ((own, _), &at) in
            shown.iter().flat_map(|own| plot.focus.outputs.iter().map(move |at| (own, at)))
        {
            let (output, rest) =
                (&data.outputs()[at], Vec::from_iter(own.iter().copied().map(f64::from_bits)));
            let rows = Vec::from_iter(
                (0..output.values().len()).filter(|&row| output.point(row)[1..] == rest),
            );
            let (name, x) = (
                name(data, output, &rest),
                Vec::from_iter(rows.iter().map(|&row| output.point(row)[0])),
            );
            let limits =
                Vec::from_iter(rows.iter().filter_map(|&row| output.limits().get(row).copied()));
            builder = builder
                .output(&name, &x, &Vec::from_iter(rows.iter().map(|&row| output.values()[row])))
                .limits(&name, &limits);
            times.extend(x.into_iter().filter(|_| plot.asked.is_empty()));
            sources.push((at, rest));
        }
        let kind = if data.sites().is_some() { "places" } else { "groups" };
        let note =
            (count > shown.len()).then(|| format!("Showing {} of {count} {kind}.", shown.len()));
        let range = if plot.is_given[0] || times.is_empty() {
            plot.ranges[0]
        } else {
            extent(times.into_iter())
        };
        Ok(Some(Self { data: builder.build()?, sources, range, note }))
    }
}

/// `pulse, subject 12`; the name of a station; or `x = 3, y = 4`.
fn name(data: &Dataset, output: &Output, rest: &[f64]) -> String {
    let inputs = &data.inputs()[1..];
    if let Some(groups) = data.groups() {
        let group = groups
            .get(rest[0] as usize)
            .cloned()
            .unwrap_or_else(|| format!("new {}", rest[0] as usize - groups.len()));
        return format!("{}, {} {group}", output.name(), inputs[0].name);
    }
    let station =
        data.sites().into_iter().flat_map(|sites| sites.places()).find(|place| place.1 == rest);
    let along = inputs
        .iter()
        .zip(rest)
        .map(|(input, &x)| format!("{} = {}", input.name, describe(input, x)));
    station.map_or_else(|| Vec::from_iter(along).join(", "), |place| place.0.clone())
}
