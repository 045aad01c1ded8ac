//! The report.

mod checks;

use llgp::{Model, Outlier, PredictOptions, Runtime};
use minijinja::{Environment, Value, context};

use crate::draw::describe;
use crate::overview::number;
use crate::{Error, Overview, Plot};

/// One HTML page that needs no other file: the fit, each term with its correlations and its part in
/// each output, the leave-one-out residuals with the likely outliers, and how the fit converged.
pub fn page(model: &Model, title: &str, runtime: &Runtime) -> Result<String, Error> {
    let diagnosis = model.data().has_rows().then(|| model.diagnose(runtime)).transpose()?;
    let (overview, diagnoses) = (Overview::of(model), || diagnosis.iter());
    let plot = Plot::of(model).options(PredictOptions::default().runtime(runtime.clone()));
    let term = |(at, term)| {
        let figure = Value::from_safe_string(plot.clone().term(at).svg()?);
        Ok(
            context! { description => overview.describe(term), table => overview.couplings(term), figure },
        )
    };
    let outlier = |&Outlier { output, row, expected, score, .. }: &Outlier| {
        let output = &model.data().outputs()[output];
        let place: Vec<_> = model
            .data()
            .inputs()
            .iter()
            .zip(output.point(row))
            .map(|(input, &value)| describe(input, value))
            .collect();
        [
            output.name().into(),
            place.join(", "),
            output.values()[row].to_string(),
            number(expected),
            format!("{:.0}", score.abs()),
        ]
    };
    let contents = context! {
        title,
        facts => overview.facts(),
        notices => model.notices().iter().chain(diagnoses().flat_map(|found| &found.notices)).map(ToString::to_string).collect::<Vec<_>>(),
        fit => Value::from_safe_string(plot.svg()?),
        levels => overview.levels(),
        terms => overview.terms.iter().enumerate().map(term).collect::<Result<Vec<_>, Error>>()?,
        residuals => diagnoses().next().map(|found| checks::residuals(model, found).svg()).transpose()?.map(Value::from_safe_string),
        outliers => diagnoses().flat_map(|found| &found.outliers).map(outlier).collect::<Vec<_>>(),
        trace => checks::trace(model).map(|figure| figure.svg()).transpose()?.map(Value::from_safe_string),
        candidates => overview.candidates.iter().map(|one| [one.kernel.into(), format!("{:.1}", one.excess_bic)]).collect::<Vec<[String; 2]>>(),
    };
    // The name's ending is what turns escaping on.
    Environment::new()
        .render_named_str("page.html", include_str!("page.html"), contents)
        .map_err(Error::drawing)
}
