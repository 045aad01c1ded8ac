//! Covariates, groups and sites in a model file, and what the model has made of them.

use serde::{Deserialize, Serialize};

use crate::data::{Arrangement, Column, Drift, Encoding};
use crate::file::Fault;
use crate::model::Model;
use crate::{Covariate, Dataset, DatasetBuilder, Sites};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct ContextRecord {
    covariates: Vec<CovariateRecord>,
    groups: Option<Vec<String>>,
    sites: Option<SitesRecord>,
    /// The place of the time, in a network that was not given sites.
    network: Option<usize>,
    angle: Option<f64>,
    drift: Option<Drift>,
}

#[derive(Serialize, Deserialize)]
struct CovariateRecord {
    name: String,
    labels: Option<Vec<String>>,
    blanks: usize,
}

#[derive(Serialize, Deserialize)]
struct SitesRecord {
    is_on_globe: bool,
    places: Vec<(String, [f64; 2])>,
}

impl ContextRecord {
    pub fn of(model: &Model) -> Self {
        let covariate = |(of, &blanks): (&Covariate, _)| CovariateRecord {
            name: of.name.clone(),
            labels: of.labels.clone(),
            blanks,
        };
        let sites = |of: &Sites| SitesRecord {
            is_on_globe: of.is_on_globe(),
            places: of.places().to_vec(),
        };
        Self {
            covariates: model
                .data
                .covariates()
                .iter()
                .zip(&model.learned.blanks)
                .map(covariate)
                .collect(),
            groups: model.data.groups().map(<[_]>::to_vec),
            sites: model.data.sites().map(sites),
            network: model.time_of_network().filter(|_| model.data.sites().is_none()),
            angle: model.angle(),
            drift: model.encoding.drift.clone(),
        }
    }

    pub fn blanks(&self) -> Vec<usize> {
        self.covariates.iter().map(|of| of.blanks).collect()
    }

    /// For data whose inputs have these names.
    pub fn declare(
        &self,
        mut builder: DatasetBuilder,
        inputs: &[String],
    ) -> Result<DatasetBuilder, Fault> {
        let covariate =
            |of: &CovariateRecord| Covariate { name: of.name.clone(), labels: of.labels.clone() };
        builder = self.groups.iter().fold(
            builder.covariates(self.covariates.iter().map(covariate)),
            DatasetBuilder::groups,
        );
        let Some(SitesRecord { is_on_globe, places }) = &self.sites else { return Ok(builder) };
        let [_, east, north] = inputs else {
            return Err("its sites do not suit its inputs".into());
        };
        let none =
            if *is_on_globe { Sites::on_globe(east, north) } else { Sites::on_plane(east, north) };
        Ok(builder.sites(places.iter().fold(none, |sites, (name, [x, y])| sites.at(name, *x, *y))))
    }

    pub fn restore(&self, data: &Dataset, mut encoding: Encoding) -> Result<Encoding, Fault> {
        let (inputs, is_plain) =
            (data.inputs().len(), encoding.arrangement == Arrangement::Plain && data.has_rows());
        encoding.arrangement = match (self.network, self.angle) {
            (None, None) => encoding.arrangement,
            (Some(time @ 0..3), None) if is_plain && inputs == 3 => {
                Arrangement::Network { time, is_on_globe: false }
            }
            (None, Some(degrees)) if is_plain && inputs == 2 => Arrangement::Turned(degrees),
            _ => return Err("its arrangement does not suit its inputs".into()),
        };
        if matches!(encoding.arrangement, Arrangement::Network { .. })
            && encoding.channels.len() != 1
        {
            return Err("its network has several channels".into());
        }
        let is_whole =
            data.outputs().iter().flat_map(|of| of.places.chunks(data.width())).all(|place| {
                data.covariates()
                    .iter()
                    .zip(&place[inputs..])
                    .all(|(of, value)| of.labels.is_some() || !value.is_nan())
            });
        match &self.drift {
            Some(drift)
                if is_whole && data.has_rows() && suits(drift, data, encoding.channels.len()) => {}
            None if self.covariates.is_empty() => {}
            _ => return Err("its coefficients do not suit its data".into()),
        }
        Ok(Encoding { drift: self.drift.clone(), ..encoding })
    }
}

fn suits(
    drift @ Drift { regressors, smooth, designs, root }: &Drift,
    data: &Dataset,
    channels: usize,
) -> bool {
    let labels =
        |at: usize| data.covariates().get(at.checked_sub(data.inputs().len())?)?.labels.as_ref();
    let is_number = |at: usize| at < data.width() && labels(at).is_none();
    let has_column = |column| match column {
        Column::Linear(at) => is_number(at),
        Column::Label(at, label) => labels(at).is_some_and(|labels| label < labels.len()),
        Column::Level | Column::Smooth => true,
    };
    let mut surfaces = smooth.surfaces.iter().flatten();
    regressors.iter().all(|of| has_column(of.column) && of.unit > 0.0)
        && designs.len() == channels
        && designs.iter().all(|of| {
            of.used.len() == of.coefficients.len()
                && of.used.iter().all(|&at| at < regressors.len())
        })
        && drift.len().checked_pow(2) == Some(root.len())
        && smooth.axes.iter().all(|&(at, _, sd)| is_number(at) && sd > 0.0)
        && surfaces.all(|of| {
            of.lengthscale > 0.0
                && !smooth.axes.is_empty()
                && of.weights.len() * smooth.axes.len() == smooth.centres.len()
        })
}
