//! How each output was taken, in a model file.

use serde::{Deserialize, Serialize};

use crate::data::{ScaleRecord, Treatment, Twin};
use crate::file::Fault;
use crate::{Dataset, Scale};

#[derive(Serialize, Deserialize)]
pub(super) struct TreatmentRecord(#[serde(with = "Fields")] Treatment);

#[derive(Serialize, Deserialize)]
#[serde(remote = "Treatment")]
struct Fields {
    #[serde(with = "ScaleRecord")]
    scale: Scale,
    stretch: Option<f64>,
    has_floor: bool,
    is_plain: bool,
    piles: [Option<f64>; 2],
    censors_piles: bool,
    #[serde(with = "twin")]
    twin: Option<Twin>,
}

/// As the place of its original, its offset and its slope.
mod twin {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Twin;

    pub fn serialize<S: Serializer>(twin: &Option<Twin>, to: S) -> Result<S::Ok, S::Error> {
        twin.map(|Twin { of, offset, slope }| (of, offset, slope)).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Twin>, D::Error> {
        Ok(Option::deserialize(from)?.map(|(of, offset, slope)| Twin { of, offset, slope }))
    }
}

impl TreatmentRecord {
    pub fn of(treatment: Treatment) -> Self {
        Self(treatment)
    }

    /// An output without a record is as it was declared.
    pub fn treatments<'a>(
        mut records: impl Iterator<Item = Option<&'a Self>>,
        data: &Dataset,
    ) -> Result<Vec<Treatment>, Fault> {
        let outputs = data.outputs().iter();
        let treatments = Vec::from_iter(
            outputs
                .clone()
                .map(|of| records.next().flatten().map_or(Treatment::declared(of), |of| of.0)),
        );
        for (at, (output, treatment)) in outputs.zip(&treatments).enumerate() {
            let (_, (lowest, _)) = data.tally(at);
            let is_guess = output.scale() == Scale::Linear && data.has_rows();
            let takes_scale = match treatment.scale {
                Scale::Counts => output.scale() == Scale::Counts && data.has_rows(),
                scale if scale == output.scale() => true,
                Scale::Sqrt => (is_guess || output.scale() == Scale::Counts) && lowest >= 0.0,
                scale => scale == Scale::Log && is_guess && lowest > 0.0,
            };
            let is_twin = |twin: Twin| {
                treatments
                    .get(twin.of)
                    .is_some_and(|of| of.twin.is_none() && of.scale == treatment.scale)
            };
            let is_whole =
                treatment.scale != Scale::Circular || *treatment == Treatment::declared(output);
            if !(takes_scale
                && is_whole
                && treatment.twin.is_none_or(is_twin)
                && treatment.stretch.is_none_or(|by| by > 0.0))
            {
                return Err(format!("`{}` cannot be taken as it says", output.name()).into());
            }
        }
        Ok(treatments)
    }
}
