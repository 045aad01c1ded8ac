use crate::{Error, Result};

/// Where the stations of a network are.
///
/// Given to a data set whose outputs are those stations, they make a model of one output, `value`,
/// whose inputs are the time and the two coordinates. So it predicts where there is no station.
///
/// ```
/// use llgp::{Dataset, FitOptions, Sites};
///
/// let days: Vec<f64> = (0..60).map(f64::from).collect();
/// let dust = |east: f64| Vec::from_iter(days.iter().map(|day| 20.0 + 5.0 * (day / 3.0 + east).sin()));
/// let sites = Sites::on_plane("east", "north").at("mill", 0.0, 0.0).at("park", 0.3, 0.1).at("dock", 1.0, 0.0);
/// let data = Dataset::builder()
///     .output("mill", &days, &dust(0.0))
///     .output("park", &days, &dust(0.3))
///     .output("dock", &days, &dust(1.0))
///     .sites(sites);
/// let model = llgp::fit(&data.build()?, &FitOptions::default())?;
/// let school = model.predict("value", &[30.0, 0.6, 0.0])?;
/// assert!((school.mean()[0] - dust(0.6)[30]).abs() < 2.0 * school.sd()[0]);
/// # Ok::<(), llgp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Sites {
    pub(crate) axes: [String; 2],
    is_on_globe: bool,
    places: Vec<(String, [f64; 2])>,
}

impl Sites {
    /// None so far, on a plane whose coordinates have these names and one unit.
    pub fn on_plane(east: impl Into<String>, north: impl Into<String>) -> Self {
        Self { axes: [east.into(), north.into()], is_on_globe: false, places: Vec::new() }
    }

    /// The same for degrees. Distances are then along great circles, and lengthscales in kilometres.
    pub fn on_globe(longitude: impl Into<String>, latitude: impl Into<String>) -> Self {
        Self { is_on_globe: true, ..Self::on_plane(longitude, latitude) }
    }

    /// Adds the station of the output that has this name.
    pub fn at(mut self, name: impl Into<String>, east: f64, north: f64) -> Self {
        self.places.push((name.into(), [east, north]));
        self
    }

    /// Whether the coordinates are a longitude and a latitude.
    pub fn is_on_globe(&self) -> bool {
        self.is_on_globe
    }

    /// Each station's name and coordinates.
    pub fn places(&self) -> &[(String, [f64; 2])] {
        &self.places
    }

    pub(crate) fn find(&self, name: &str) -> Result<[f64; 2]> {
        let found = self.places.iter().find(|place| place.0 == name).map(|place| place.1);
        found.ok_or_else(|| Error::Options(format!("the sites have no coordinates for `{name}`")))
    }

    /// These and those of another table that are new.
    pub(crate) fn joined(&self, other: &Self) -> Result<Self> {
        if self.is_on_globe != other.is_on_globe {
            return Err(Error::Options(
                "only one table of sites has longitudes and latitudes".into(),
            ));
        }
        let new = other.places.iter().filter(|(name, _)| self.find(name).is_err());
        Self { places: self.places.iter().chain(new).cloned().collect(), ..self.clone() }.checked()
    }

    /// Two instruments at one place are moved a hair apart, so that each keeps a part of its own.
    pub(crate) fn checked(mut self) -> Result<Self> {
        const HAIR: f64 = 1e-9;
        super::input::check_distinct(self.places.iter().map(|place| &place.0))?;
        let limits = if self.is_on_globe { [360.0, 90.0] } else { [1e150; 2] };
        for at in 0..self.places.len() {
            let (earlier, [(name, place), ..]) = self.places.split_at_mut(at) else { continue };
            if let Some(axis) =
                (0..2).find(|&axis| place[axis].is_nan() || place[axis].abs() > limits[axis])
            {
                let (input, value) = (&self.axes[axis], place[axis]);
                return Err(Error::Options(format!(
                    "the site `{name}` cannot have {value} for `{input}`"
                )));
            }
            while earlier.iter().any(|other| other.1 == *place) {
                place[0] -= HAIR * place[0].abs().max(1.0).copysign(place[0]);
            }
        }
        Ok(self)
    }
}
