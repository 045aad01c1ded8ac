//! A kernel between one point and many, so that its family and its axes are looked up once for them all.

use crate::{Factor, Family, Kernel};

impl Kernel {
    /// Writes the kernel between `x` and each of some `inputs`, whose coordinates are side by side.
    /// Unless `derivatives` is empty, it gets as long a run for each parameter.
    #[doc(hidden)]
    pub fn column(&self, x: &[f64], inputs: &[f64], values: &mut [f64], derivatives: &mut [f64]) {
        if let [only] = self.factors()
            && (only.family() == Family::Rbf || only.family().as_exponential().is_some())
        {
            return radial(only, x, inputs, values, derivatives);
        }
        let (len, mut lag, mut slopes) = (values.len(), x.to_vec(), self.parameters().to_vec());
        for (at, (value, input)) in values.iter_mut().zip(inputs.chunks(x.len())).enumerate() {
            lag.iter_mut().zip(input).zip(x).for_each(|((lag, input), x)| *lag = input - x);
            if derivatives.is_empty() {
                *value = self.at(&lag);
            } else {
                *value = self.differentiate(&lag, &mut slopes);
                derivatives[at..].iter_mut().step_by(len).zip(&slopes).for_each(|(d, s)| *d = *s);
            }
        }
    }
}

/// First s² and the derivatives of −s²/2, an axis at a time; and then the family's profile.
fn radial(factor: &Factor, x: &[f64], inputs: &[f64], values: &mut [f64], derivatives: &mut [f64]) {
    let len = values.len();
    values.fill(0.0);
    derivatives.fill(0.0);
    for &axis in factor.axes() {
        let index = factor.lengthscale_index(axis).expect("the family has lengthscales");
        let (lengthscale, origin) = (factor.parameters()[index], x[axis]);
        let lags = inputs.chunks_exact(x.len()).map(|input| input[axis] - origin);
        let squares = values.iter_mut().zip(lags.map(|lag| (lag / lengthscale).powi(2)));
        match derivatives.get_mut(index * len..) {
            None | Some([]) => squares.for_each(|(sum, square)| *sum += square),
            Some(run) => squares.zip(run).for_each(|((sum, square), derivative)| {
                *sum += square;
                *derivative += square / lengthscale;
            }),
        }
    }
    for (at, value) in values.iter_mut().enumerate() {
        let slope;
        (*value, slope) = factor.family().profile(*value);
        let mut place = at;
        while let Some(derivative) = derivatives.get_mut(place) {
            *derivative = if slope == 0.0 { 0.0 } else { *derivative * slope };
            place += len;
        }
    }
}
