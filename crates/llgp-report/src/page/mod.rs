//! The report.

mod calibration;
mod checks;
mod effects;
mod gaps;
mod seriation;
mod structure;
mod terms;

use llgp::{Limit, Model, Outlier, Output, PredictOptions, Runtime};
use minijinja::{Environment, Value, context};

use crate::draw::{Figure, describe};
use crate::focus::{self, Focus};
use crate::overview::number;
use crate::printable::is_unprintable;
use crate::{Error, Overview, Plot, digest};

/// One HTML page that needs no other file: the fit, any covariates' effects, the gaps, the variance by scale, the outputs'
/// correlations, each term's part in them, the coverage of the error bars on hidden values, the
/// leave-one-out residuals with the likely outliers, and how the fit converged.
///
/// Of many outputs, only those with the most gaps have panels; of many terms, only the largest.
pub fn page(model: &Model, title: &str, runtime: &Runtime) -> Result<String, Error> {
    let diagnosis = model.data().has_rows().then(|| model.diagnose(runtime)).transpose()?;
    let (overview, diagnoses) = (Overview::of(model), || diagnosis.iter());
    let options = PredictOptions::default().runtime(runtime.clone());
    let plot = Plot::of(model).options(options.clone());
    let mut notices = model.notices();
    notices.extend(diagnoses().flat_map(|found| found.notices.clone()));
    let (channels, correlations) = (overview.outputs.len(), overview.correlations());
    // Fewer are taken in at a glance from the terms' tables.
    let order = (channels > 3 || channels > 1 && focus::is_large(model))
        .then(|| seriation::order(&correlations));
    let drawn = |figure: Option<Figure>| {
        figure.map(|figure| figure.svg().map(Value::from_safe_string)).transpose()
    };
    let outlier = |&Outlier { output, row, expected, score, .. }: &Outlier| {
        let output = &model.data().outputs()[output];
        let along = model.data().inputs().iter().zip(output.point(row));
        let place = Vec::from_iter(along.map(|(input, &value)| describe(input, value))).join(", ");
        let value = observation(output, row);
        [output.name().into(), place, value, number(expected), format!("{:.0}", score.abs())]
    };
    let contents = context! {
        title,
        facts => overview.facts(),
        notices => digest(&notices).iter().map(ToString::to_string).collect::<Vec<_>>(),
        is_large => focus::is_large(model),
        rule => Focus::of(model).rule,
        fit => Value::from_safe_string(plot.svg()?),
        levels => overview.levels(0..channels),
        coefficients => overview.coefficients_of(&Vec::from_iter(0..channels)),
        effects => drawn(effects::figure(model, &overview)?)?,
        gaps => drawn(gaps::figure(model))?,
        scale_name => overview.scale_name(),
        variance => drawn((overview.terms.len() > 1).then(|| structure::variance(&overview)))?,
        shares => overview.variance_by_scale(),
        correlations => drawn(order.as_ref().map(|order| structure::correlations(&overview, &correlations, order)))?,
        order => order.iter().flatten().map(|&d| overview.name(d)).collect::<Vec<_>>(),
        drawn_terms => terms::DRAWN_TERMS,
        terms => terms::sections(model, &overview, &plot)?,
        calibration => calibration::section(model, &options)?,
        is_calibrated => matches!(model.calibrated_on(), Some(1..)),
        has_stand_ins => overview.scale.contains(&"counts") || model.data().outputs().iter().any(|of| !of.limits().is_empty()),
        residuals => drawn(diagnoses().next().map(|found| checks::residuals(model, found)))?,
        outliers => diagnoses().flat_map(|found| &found.outliers).map(outlier).collect::<Vec<_>>(),
        trace => drawn(checks::trace(model))?,
        candidates => overview.candidates.iter().map(|one| [one.kernel.into(), format!("{:.1}", one.excess_bic)]).collect::<Vec<[String; 2]>>(),
    };
    // The name's ending is what turns escaping on.
    let page = Environment::new()
        .render_named_str("page.html", include_str!("page.html"), contents)
        .map_err(Error::drawing)?;
    Ok(page.replace(|character| is_unprintable(character) && character != '\n', " "))
}

/// `3.2`, or `<0.5`.
fn observation(output: &Output, row: usize) -> String {
    let sign = match output.limits().get(row) {
        Some(Some(Limit::Below)) => "<",
        Some(Some(Limit::Above)) => ">",
        _ => "",
    };
    format!("{sign}{}", output.values()[row])
}
