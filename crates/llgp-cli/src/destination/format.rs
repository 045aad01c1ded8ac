//! What the ending of a file's name promises, and how results are made to keep that promise.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::tabs::Tabs;

/// What a command has to write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Table,
    Model,
    Text,
    Json,
    Html,
    Svg,
    Png,
}

/// What becomes of the bytes that a command writes.
#[derive(Clone, Copy, Debug)]
enum Conversion {
    None,
    Tabs,
}

/// The endings that are written, and from what. To write another, move it here from [`FOREIGN`]
/// with a [`Conversion`].
const WRITTEN: [(&str, Format, Conversion); 9] = [
    ("csv", Format::Table, Conversion::None),
    ("tsv", Format::Table, Conversion::Tabs),
    ("tab", Format::Table, Conversion::Tabs),
    ("llgp", Format::Model, Conversion::None),
    ("json", Format::Json, Conversion::None),
    ("html", Format::Html, Conversion::None),
    ("htm", Format::Html, Conversion::None),
    ("svg", Format::Svg, Conversion::None),
    ("png", Format::Png, Conversion::None),
];

/// The endings of formats that are never written. One that is in neither list promises nothing.
const FOREIGN: [(&str, &str); 9] = [
    ("a workbook", "xlsx xlsm xlsb xls ods numbers"),
    ("a binary table", "parquet pq feather arrow orc avro dta sav sas7bdat dbf"),
    ("a database", "sqlite sqlite3 db duckdb mdb accdb"),
    ("a file of arrays", "nc nc4 cdf h5 hdf hdf5 zarr grib grib2 grb fits npy npz mat"),
    ("another program's objects", "pkl pickle joblib rds rda rdata pt pth onnx safetensors"),
    ("a GIS file", "geojson gpkg shp kml kmz gpx geotiff"),
    ("an image", "tif tiff jpg jpeg gif bmp webp svgz eps"),
    ("a document in another format", "pdf doc docx odt rtf pptx xml yaml yml toml jsonl ndjson"),
    ("an archive or a compressed file", "zip tar tgz 7z rar gz bz2 xz zst lz4 lzma br"),
];

#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    conversion: Conversion,
    is_gzipped: bool,
}

impl Encoding {
    pub const PLAIN: Self = Self { conversion: Conversion::None, is_gzipped: false };

    /// What the first of a file's `names` that promises anything asks for, or why `format` cannot
    /// be that.
    pub fn named_by(names: &[&Path], format: Format) -> Result<Self, String> {
        let mut promises = names.iter().filter_map(|name| Self::promised(name, format).transpose());
        promises.next().unwrap_or(Ok(Self::PLAIN))
    }

    fn promised(name: &Path, format: Format) -> Result<Option<Self>, String> {
        let name = name.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let inner = name.strip_suffix(".gz").filter(|_| format == Format::Table);
        let is_gzipped = inner.is_some();
        let ending = inner.unwrap_or(&name).rsplit_once('.').map_or("", |(_, ending)| ending);
        let foreign = FOREIGN.iter().find(|(_, all)| all.split(' ').any(|one| one == ending));
        let promised = match (WRITTEN.iter().find(|(one, ..)| *one == ending), foreign) {
            (Some(&(_, from, conversion)), _) if from == format => {
                return Ok(Some(Self { conversion, is_gzipped }));
            }
            (Some((_, from, _)), _) => from.noun(),
            (None, Some(&(noun, _))) => noun,
            (None, None) => return Ok(is_gzipped.then_some(Self { is_gzipped, ..Self::PLAIN })),
        };
        let remedy = match (format, ending) {
            (Format::Text, "json") => "pass --json".into(),
            _ => format!("end the name in {}", format.endings()),
        };
        Err(format!("`.{ending}` names {promised}, and this is {}; {remedy}", format.noun()))
    }

    pub fn write(
        self,
        out: &mut dyn Write,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let converted = |out: &mut dyn Write| match self.conversion {
            Conversion::None => contents(out),
            Conversion::Tabs => contents(&mut Tabs::new(out)),
        };
        if !self.is_gzipped {
            return converted(out);
        }
        let mut gzip = BufWriter::new(GzEncoder::new(out, Compression::default()));
        converted(&mut gzip)?;
        gzip.into_inner()?.finish().map(drop)
    }
}

impl Format {
    pub fn json_or_text(is_json: bool) -> Self {
        if is_json { Self::Json } else { Self::Text }
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Table => "a text table",
            Self::Model => "an llgp model",
            Self::Text => "plain text",
            Self::Json => "JSON",
            Self::Html => "an HTML page",
            Self::Svg => "an SVG image",
            Self::Png => "a PNG image",
        }
    }

    /// Those that a user is pointed to.
    fn endings(self) -> &'static str {
        match self {
            Self::Table => ".csv, .tsv or .csv.gz",
            Self::Model => ".llgp",
            Self::Text => ".txt",
            Self::Json => ".json",
            Self::Html => ".html",
            Self::Svg => ".svg",
            Self::Png => ".png",
        }
    }
}
