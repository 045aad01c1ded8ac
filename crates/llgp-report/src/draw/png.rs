use resvg::{tiny_skia, usvg};

use crate::Error;

/// Draws one of our figures in the font that is built in, at up to one and a half times its size.
pub fn rasterise(svg: &str) -> Result<Vec<u8>, Error> {
    const MOST_PIXELS: f32 = 6e7;
    let mut options = usvg::Options::default();
    options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
    let tree = usvg::Tree::from_str(svg, &options).map_err(Error::drawing)?;
    let (width, height) = (tree.size().width(), tree.size().height());
    let scale = (MOST_PIXELS / (width * height)).sqrt().min(1.5);
    let mut pixels = tiny_skia::Pixmap::new((scale * width) as u32, (scale * height) as u32)
        .ok_or_else(|| Error::drawing("the figure is too large"))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixels.as_mut());
    pixels.encode_png().map_err(Error::drawing)
}
