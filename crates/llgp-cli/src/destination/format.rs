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
    /// A table, unless its name asks for a map.
    TableOrMap,
    Model,
    Text,
    Json,
    Html,
    Svg,
    Png,
}

/// What becomes of that, in place of its usual form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    None,
    Tabs,
    Parquet,
    Workbook,
    GeoTiff,
}

/// The endings that are written, and from what. To write another, move it here from [`FOREIGN`]
/// with a [`Conversion`].
const WRITTEN: [(&str, Format, Conversion); 15] = [
    ("csv", Format::Table, Conversion::None),
    ("tsv", Format::Table, Conversion::Tabs),
    ("tab", Format::Table, Conversion::Tabs),
    ("parquet", Format::Table, Conversion::Parquet),
    ("pq", Format::Table, Conversion::Parquet),
    ("xlsx", Format::Table, Conversion::Workbook),
    ("tif", Format::TableOrMap, Conversion::GeoTiff),
    ("tiff", Format::TableOrMap, Conversion::GeoTiff),
    ("geotiff", Format::TableOrMap, Conversion::GeoTiff),
    ("llgp", Format::Model, Conversion::None),
    ("json", Format::Json, Conversion::None),
    ("html", Format::Html, Conversion::None),
    ("htm", Format::Html, Conversion::None),
    ("svg", Format::Svg, Conversion::None),
    ("png", Format::Png, Conversion::None),
];

/// The endings of formats that are never written. One that is in neither list promises nothing.
const FOREIGN: [(&str, &str); 9] = [
    ("a workbook of another kind", "xlsm xlsb xls ods numbers"),
    ("a binary table of another kind", "feather arrow orc avro dta sav sas7bdat dbf"),
    ("a database", "sqlite sqlite3 db duckdb mdb accdb"),
    ("a file of arrays", "nc nc4 cdf h5 hdf hdf5 zarr grib grib2 grb fits npy npz mat"),
    ("another program's objects", "pkl pickle joblib rds rda rdata pt pth onnx safetensors"),
    ("a GIS file", "geojson gpkg shp kml kmz gpx"),
    ("an image", "jpg jpeg gif bmp webp svgz eps"),
    ("a document in another format", "pdf doc docx odt rtf pptx xml yaml yml toml jsonl ndjson"),
    ("an archive or a compressed file", "zip tar tgz 7z rar gz bz2 xz zst lz4 lzma br"),
];

#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    pub conversion: Conversion,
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
        let inner = name.strip_suffix(".gz").filter(|_| format.includes(Format::Table));
        let is_gzipped = inner.is_some();
        let ending = inner.unwrap_or(&name).rsplit_once('.').map_or("", |(_, ending)| ending);
        let foreign = FOREIGN.iter().find(|(_, all)| all.split(' ').any(|one| one == ending));
        let promised = match (WRITTEN.iter().find(|(one, ..)| *one == ending), foreign) {
            (Some(&(_, from, conversion)), _) if format.includes(from) => {
                if is_gzipped && !matches!(conversion, Conversion::None | Conversion::Tabs) {
                    return Err(format!("only text is gzipped; end the name in .{ending}"));
                }
                return Ok(Some(Self { conversion, is_gzipped }));
            }
            (Some((.., Conversion::GeoTiff)), _) => "a map, which `llgp predict` makes",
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
            Conversion::Tabs => contents(&mut Tabs::new(out)),
            _ => contents(out),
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

    fn includes(self, other: Self) -> bool {
        self == other || (self, other) == (Self::TableOrMap, Self::Table)
    }

    fn noun(self) -> &'static str {
        match self {
            Self::Table => "a table",
            Self::TableOrMap => "a table or a map",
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
            Self::Table => ".csv, .tsv, .csv.gz, .parquet or .xlsx",
            Self::TableOrMap => ".csv, .tsv, .csv.gz, .parquet, .xlsx or .tif",
            Self::Model => ".llgp",
            Self::Text => ".txt",
            Self::Json => ".json",
            Self::Html => ".html",
            Self::Svg => ".svg",
            Self::Png => ".png",
        }
    }
}
