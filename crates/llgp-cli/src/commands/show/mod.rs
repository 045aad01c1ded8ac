mod summary;

use std::io::{self, Write};

use llgp::{Input, Model};

use self::summary::{Form, Summary, TermSummary};
use crate::args::Show;
use crate::failure::Result;
use crate::files::{self, Destination};
use crate::learn;
use crate::text::{count, number, write_aligned};

pub fn run(args: &Show) -> Result<()> {
    let model = files::read_model(&args.model)?;
    let summary = Summary::of(&model);
    Destination::STANDARD_OUTPUT.write(|out| match args.json {
        true => writeln!(out, "{}", serde_json::to_string_pretty(&summary)?),
        false => write_text(&summary, &model, out),
    })
}

fn write_text(summary: &Summary<'_>, model: &Model, out: &mut dyn Write) -> io::Result<()> {
    let Summary {
        inputs, outputs, scale, method, grid, mean, noise_variance, log_likelihood, ..
    } = summary;
    let (observations, of) =
        (count(summary.observations, "observation"), count(model.data().outputs().len(), "output"));
    let nodes = grid.as_ref().map(|grid| {
        format!(", {} nodes", grid.iter().map(ToString::to_string).collect::<Vec<_>>().join(" × "))
    });
    let ending = if summary.converged { "converged" } else { "not converged" };
    let lines = [
        ("data", Some(format!("{observations} of {of}, along {}", inputs.join(", ")))),
        ("kernel", summary.kernel.clone()),
        ("chosen as", learn::reason(model)),
        ("method", Some(format!("{method}{}", nodes.unwrap_or_default()))),
        (
            "log-likelihood",
            Some(format!("{log_likelihood:.1}, {ending} after {}", count(summary.steps, "step"))),
        ),
        (
            "scale",
            scale
                .contains(&"log")
                .then(|| "what follows is on the log scale for the outputs marked log()".into()),
        ),
    ];
    let notices = summary.notices.iter().map(|notice| ("notice", Some(notice.clone())));
    for (label, text) in lines.into_iter().chain(notices) {
        text.into_iter().try_for_each(|text| writeln!(out, "{label:<16}{text}"))?;
    }

    let name = |(name, &scale): (&&str, &&str)| {
        if scale == "log" { format!("log({name})") } else { name.to_string() }
    };
    let names: Vec<String> = outputs.iter().zip(scale).map(name).collect();
    let row = |d: usize| vec![names[d].clone(), number(mean[d]), number(noise_variance[d].sqrt())];
    writeln!(out)?;
    write_aligned(out, &["output", "mean", "noise sd"], 1, (0..names.len()).map(row).collect())?;
    for (term, place) in summary.terms.iter().zip(1..) {
        let factors: Vec<_> =
            term.factors.iter().map(|factor| describe(factor, model.data().inputs())).collect();
        writeln!(out, "\nterm {place}: {}", factors.join("; times "))?;
        write_term(term, &names, out)?;
    }
    Ok(())
}

/// `matern32, lengthscale 3.1h ± 12min`.
fn describe(form: &Form, inputs: &[Input]) -> String {
    let mut text = form.kernel.clone();
    if inputs.len() > 1 {
        text += &format!(" along {}", form.axes.join(" × "));
    }
    for (name, values, errors) in [
        ("lengthscale", &form.lengthscale, &form.lengthscale_se),
        ("period", &form.period, &form.period_se),
    ] {
        let described = inputs.iter().zip(values).zip(errors).filter_map(
            |((Input { unit, .. }, value), error)| {
                let error =
                    error.map_or(String::new(), |error| format!(" ± {}", unit.describe(error)));
                Some(format!("{}{error}", unit.describe((*value)?)))
            },
        );
        let described = described.collect::<Vec<_>>().join(" × ");
        text.extend((!described.is_empty()).then(|| format!(", {name} {described}")));
    }
    text.extend(form.alpha.map(|alpha| format!(", alpha {}", number(alpha))));
    text
}

fn write_term(term: &TermSummary, names: &[String], out: &mut dyn Write) -> io::Result<()> {
    let involved: Vec<usize> = (0..names.len()).filter(|&d| term.b[d][d] > 0.0).collect();
    let compared = if involved.len() > 1 { &involved[..] } else { &[] };
    let row = |&i: &usize| {
        let own = [
            names[i].clone(),
            number(term.b[i][i].sqrt()),
            format!("{:.1}%", 100.0 * term.share[i]),
        ];
        own.into_iter()
            .chain(
                compared.iter().map(|&j| format!("{:.3}", term.correlation[i][j].unwrap_or(0.0))),
            )
            .collect()
    };
    let with: Vec<String> = compared.iter().map(|&j| format!("r({})", names[j])).collect();
    let header: Vec<&str> = ["output", "sd", "of variance"]
        .into_iter()
        .chain(with.iter().map(String::as_str))
        .collect();
    write_aligned(out, &header, 1, involved.iter().map(row).collect())
}
