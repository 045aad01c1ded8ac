//! GeoTIFF 1.1 (OGC 19-008), with GDAL's tags for the names of bands and for blank pixels.

use std::io::Cursor;

use tiff::TiffResult;
use tiff::encoder::TiffEncoder;
use tiff::tags::{
    CompressionMethod, PhotometricInterpretation, PlanarConfiguration, SampleFormat, Tag,
};

use super::axis::Axis;
use super::crs::Crs;

const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// Offsets have 32 bits, and some room is left for the tags.
const MOST_BYTES: usize = 4_000_000_000;
/// The pixels of a strip, which is the least that a reader takes at once.
const STRIP: usize = 1 << 13;

pub struct Layout {
    pub east: Axis,
    pub north: Axis,
    pub crs: Option<Crs>,
}

impl Layout {
    /// Each of `rasters` runs along its rows from the north-west.
    pub fn file(
        &self,
        names: &[&str],
        rasters: impl Iterator<Item = Vec<f64>>,
    ) -> Result<Vec<u8>, String> {
        let band = size_of::<f64>() * self.east.pixels * self.north.pixels;
        if band.saturating_mul(names.len()) > MOST_BYTES || names.len() > u16::MAX.into() {
            return Err("a TIFF file holds 4 GB in 65535 bands, and this map has more".into());
        }
        let mut file = Cursor::new(Vec::new());
        self.encode(&mut file, names, rasters).map_err(|error| error.to_string())?;
        Ok(file.into_inner())
    }

    fn encode(
        &self,
        file: &mut Cursor<Vec<u8>>,
        names: &[&str],
        rasters: impl Iterator<Item = Vec<f64>>,
    ) -> TiffResult<()> {
        let mut encoder = TiffEncoder::new(file)?;
        let mut image = encoder.image_directory()?;
        let (width, bands) = (self.east.pixels, names.len());
        let (rows, mut offsets, mut lengths) = (STRIP.div_ceil(width), Vec::new(), Vec::new());
        for raster in rasters {
            for strip in raster.chunks(rows * width) {
                offsets.push(image.write_data(strip)? as u32);
                lengths.push(size_of_val(strip) as u32);
            }
        }
        image.write_tag(Tag::ImageWidth, width as u32)?;
        image.write_tag(Tag::ImageLength, self.north.pixels as u32)?;
        image.write_tag(Tag::RowsPerStrip, rows as u32)?;
        image.write_tag(Tag::StripOffsets, &offsets[..])?;
        image.write_tag(Tag::StripByteCounts, &lengths[..])?;
        image.write_tag(Tag::Compression, CompressionMethod::None.to_u16())?;

        image.write_tag(Tag::SamplesPerPixel, bands as u16)?;
        image.write_tag(Tag::PlanarConfiguration, PlanarConfiguration::Planar.to_u16())?;
        image.write_tag(Tag::BitsPerSample, &vec![64u16; bands][..])?;
        image.write_tag(Tag::SampleFormat, &vec![SampleFormat::IEEEFP.to_u16(); bands][..])?;
        // To TIFF, the first band is grey and the others are extras of no stated kind.
        let grey = PhotometricInterpretation::BlackIsZero;
        image.write_tag(Tag::PhotometricInterpretation, grey.to_u16())?;
        image.write_tag(Tag::ExtraSamples, &vec![0u16; bands - 1][..])?;
        image.write_tag(GDAL_METADATA, &*descriptions(names))?;
        image.write_tag(Tag::GdalNodata, "nan")?;

        let ([west, _], [_, north]) = (self.east.edges(), self.north.edges());
        image.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, west, north, 0.0][..])?;
        image.write_tag(Tag::ModelPixelScaleTag, &[self.east.step, self.north.step, 0.0][..])?;
        if let Some(crs) = self.crs {
            image.write_tag(Tag::GeoKeyDirectoryTag, keys(crs).as_flattened())?;
        }
        image.finish()
    }
}

/// A header with the version and the number of keys, and then each key with its one value.
fn keys(crs: Crs) -> [[u16; 4]; 4] {
    const MODEL_TYPE: u16 = 1024;
    const RASTER_TYPE: u16 = 1025;
    const GEODETIC_CRS: u16 = 2048;
    const PROJECTED_CRS: u16 = 3072;
    const PIXEL_IS_AREA: u16 = 1;
    let (model, system) = if crs.is_geographic() { (2, GEODETIC_CRS) } else { (1, PROJECTED_CRS) };
    let key = |key, value| [key, 0, 1, value];
    [[1, 1, 1, 3], key(MODEL_TYPE, model), key(RASTER_TYPE, PIXEL_IS_AREA), key(system, crs.code)]
}

fn descriptions(names: &[&str]) -> String {
    let item = |(band, name): (usize, &&str)| {
        let name: String = name.chars().map(escaped).collect();
        format!(r#"<Item name="DESCRIPTION" sample="{band}" role="description">{name}</Item>"#)
    };
    format!(
        "<GDALMetadata>{}</GDALMetadata>",
        String::from_iter(names.iter().enumerate().map(item))
    )
}

/// As XML in ASCII, which is all that a tag may hold. GDAL unescapes it twice.
fn escaped(character: char) -> String {
    match character {
        '&' => "&amp;amp;".into(),
        _ if character.is_control() => " ".into(),
        _ if character.is_ascii() && !"<>".contains(character) => character.into(),
        _ => format!("&#{};", u32::from(character)),
    }
}
