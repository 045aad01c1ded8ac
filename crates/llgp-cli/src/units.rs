//! Between the clocks of a table and the units of a model's inputs.

use llgp::{Dataset, Input, Unit};
use llgp_table::{Clock, Coordinates, Grain};

use crate::failure::{Failure, Result};
use crate::ladder::DAY;

pub fn of_column(input: &Coordinates) -> Unit {
    input.clock.map_or(Unit::Number, |clock| Unit::Time { zone: clock.zone() })
}

pub fn clock(input: &Input) -> Option<Clock> {
    if let Unit::Time { zone } = &input.unit { Clock::in_zone(zone.as_deref()) } else { None }
}

/// Those that a further table has as numbers or times: neither a group, nor a station's coordinates.
pub fn read_inputs(data: &Dataset) -> &[Input] {
    let inputs = data.inputs();
    &inputs[..if data.sites().is_some() {
        1
    } else {
        inputs.len() - usize::from(data.groups().is_some())
    }]
}

/// How finely each input of a model is resolved. A summary has no rows to show that its times are dates.
pub fn grains(data: &Dataset) -> Vec<Grain> {
    let grain = |(axis, input): (usize, &Input)| {
        let points = data.outputs().iter().flat_map(|output| output.points());
        let mut times = points.skip(axis).step_by(data.inputs().len()).peekable();
        match clock(input) {
            None => Grain::Number,
            Some(_) if times.peek().is_some() && times.all(|time| time % DAY == 0.0) => Grain::Day,
            Some(_) => Grain::Finer,
        }
    };
    data.inputs().iter().enumerate().map(grain).collect()
}

/// A value of an input, as it was typed.
pub fn value(input: &Input, text: &str) -> Result<f64> {
    let number =
        text.parse().ok().filter(|number: &f64| number.is_finite()).map(|number| (number, None));
    let parsed =
        number.or_else(|| Clock::parse(text).map(|(seconds, clock)| (seconds, Some(clock))));
    let (value, clock) = parsed.ok_or_else(|| {
        Failure::Usage(format!("`{text}` is neither a number nor an ISO 8601 date"))
    })?;
    Ok(value + shift(input, clock).map_err(Failure::Usage)?)
}

/// What to add to values that were written in `given` to make them the model's. A time without a
/// zone is taken to be in the model's.
pub fn shift(input: &Input, given: Option<Clock>) -> Result<f64, String> {
    let problem = match (clock(input), given) {
        (None, None) => return Ok(0.0),
        (Some(own), Some(given)) if given.zone().is_none() => return Ok(-own.offset()),
        (Some(own), Some(_)) if own.zone().is_some() => return Ok(0.0),
        (Some(_), Some(_)) => "has no time zone, so give its times without one",
        (Some(_), None) => "is a time, so give ISO 8601 dates",
        (None, Some(_)) => "is not a time, so give numbers",
    };
    Err(format!("the model's input `{}` {problem}", input.name))
}
