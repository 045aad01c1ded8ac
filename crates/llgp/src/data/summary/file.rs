use llgp_interp::Compressor;
use serde::{Deserialize, Serialize};

use super::{Summarised, Summary};
use crate::data::part::Part;
use crate::data::{BoundsRecord, InputRecord, ScaleRecord};
use crate::file::{Envelope, Fault, take_numbers};
use crate::{Error, Output, Result, Scale};

const ENVELOPE: Envelope =
    Envelope { magic: b"LLGPSUMM", format: 1, damaged: Error::DamagedSummary };

#[derive(Serialize, Deserialize)]
struct Header {
    inputs: Vec<InputRecord>,
    ranges: Vec<(f64, f64)>,
    cells: Vec<usize>,
    extents: Vec<Option<(f64, f64)>>,
    outputs: Vec<OutputRecord>,
}

#[derive(Serialize, Deserialize)]
struct OutputRecord {
    name: String,
    #[serde(with = "ScaleRecord")]
    scale: Scale,
    #[serde(default)]
    is_scale_given: bool,
    bounds: Option<BoundsRecord>,
    extent: Option<(f64, f64)>,
    /// How many numbers of the body each channel has.
    numbers: Vec<usize>,
}

impl Summary {
    /// The summary as bytes, to store or to send.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut body = Vec::new();
        let output = |Summarised { outline, extent, channels }: &Summarised| {
            let channels: Vec<_> = channels.iter().map(Compressor::to_numbers).collect();
            body.extend(channels.iter().flatten().flat_map(|x| x.to_le_bytes()));
            OutputRecord {
                name: outline.name.clone(),
                scale: outline.scale,
                is_scale_given: outline.is_scale_given,
                bounds: outline.bounds.map(BoundsRecord::of),
                extent: *extent,
                numbers: channels.iter().map(Vec::len).collect(),
            }
        };
        let header = Header {
            inputs: self.inputs.iter().map(InputRecord::of).collect(),
            ranges: self.ranges.clone(),
            cells: self.cells.clone(),
            extents: self.extents.clone(),
            outputs: self.outputs.iter().map(output).collect(),
        };
        ENVELOPE.seal(&header, body)
    }

    /// The inverse of [`to_bytes`](Self::to_bytes).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        ENVELOPE.open(bytes, Header::into_summary)
    }
}

impl Header {
    fn into_summary(self, mut body: &[u8]) -> Result<Summary, Fault> {
        let inputs: Vec<_> = self.inputs.iter().map(InputRecord::input).collect();
        let mut summary = Summary::new(&inputs, &self.ranges, &self.cells)?;
        crate::mesh::memory_check(&summary.grid.shape(), self.outputs.len())?;
        for OutputRecord { name, scale, is_scale_given, bounds, extent, numbers } in self.outputs {
            let is_known = summary.outputs.iter().any(|output| output.outline.name == name);
            if is_known || numbers.len() != Part::all(scale).len() {
                return Err("its channels do not suit its outputs".into());
            }
            let outline = Output::without_rows(name, scale, bounds.map(BoundsRecord::bounds));
            let outline = Output { is_scale_given, ..outline };
            let channel = |count| -> Result<_, Fault> {
                let numbers = take_numbers(&mut body, count)?;
                Ok(Compressor::from_numbers(summary.grid.clone(), &numbers)?)
            };
            let channels = numbers.into_iter().map(channel).collect::<Result<_, _>>()?;
            summary.outputs.push(Summarised { outline: outline.checked(1)?, extent, channels });
        }
        if self.extents.len() != inputs.len() || !body.is_empty() {
            return Err("it does not hold what it counts".into());
        }
        Ok(Summary { extents: self.extents, ..summary })
    }
}
