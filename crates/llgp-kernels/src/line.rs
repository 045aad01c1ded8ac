use std::sync::Arc;

use llgp_linalg::{Error, Semiseparable};

use crate::{Family, Kernel};

impl Kernel {
    /// For a Matérn kernel of one input: its matrix between some points, which must not decrease and
    /// are counted in this `unit`, and the derivative of that by its lengthscale. Both multiply
    /// exactly, in time linear in the points. Other kernels have none.
    pub fn on_line(
        &self,
        points: &Arc<[f64]>,
        unit: f64,
    ) -> Result<Option<[Semiseparable; 2]>, Error> {
        let form = self.family().and_then(Family::as_exponential);
        let Some((root, p)) = form.filter(|_| self.dimensions() == 1) else { return Ok(None) };
        let lengthscale = self.lengthscale(0);
        let line = Semiseparable::new(points.clone(), root * unit / lengthscale, p)?;
        // The derivative of p(r)·e⁻ʳ by the lengthscale ℓ is r·(p − p′)·e⁻ʳ/ℓ.
        let raised =
            (1..=p.len()).map(|k| (p[k - 1] - k as f64 * p.get(k).unwrap_or(&0.0)) / lengthscale);
        let derivative =
            line.with_polynomial(&[0.0].into_iter().chain(raised).collect::<Vec<_>>())?;
        Ok(Some([line, derivative]))
    }
}
