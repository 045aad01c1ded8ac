//! The shape of a map, the cells that it shows, and its colours.

use llgp::*;
use llgp_report::{Plot, page};

type Point = [f64; 2];

const XY: [&str; 2] = ["x", "y"];

fn numbers<const N: usize>(names: [&str; N]) -> [Input; N] {
    names.map(|name| Input::new(name, Unit::Number))
}

/// With a rough kernel that has these lengthscales, and hardly any noise.
fn model<const N: usize>(
    inputs: [Input; N],
    points: &[[f64; N]],
    values: &[f64],
    lengthscales: &[f64],
) -> Model {
    let data = Dataset::builder().inputs(inputs).output("a", points.as_flattened(), values);
    let term = Term::new(Kernel::new(Family::Matern12, N, lengthscales).unwrap(), 1);
    let lmc = Lmc::new(vec![term.with_loadings(&[1.0]).unwrap()], vec![1e-4]).unwrap();
    Model::at(&data.build().unwrap(), &lmc, &FitOptions::default()).unwrap()
}

/// Points that are spread evenly over a square, on no lattice.
fn scatter(count: u32) -> Vec<Point> {
    (1..=count)
        .map(|at| [0.754_877_666, 0.569_840_291].map(|step| (f64::from(at) * step).fract()))
        .collect()
}

/// A slope from the first corner to the second, sampled at all four and between them.
fn slope(inputs: [Input; 2], from: Point, to: Point) -> Model {
    let shares = [scatter(40), lattice(2, 2)].concat();
    let place = |share: &Point| [0, 1].map(|at| from[at] + share[at] * (to[at] - from[at]));
    let values = Vec::from_iter(shares.iter().map(|[x, y]| x + y));
    model(
        inputs,
        &Vec::from_iter(shares.iter().map(place)),
        &values,
        &[to[0] - from[0], to[1] - from[1]],
    )
}

fn lattice(columns: u32, rows: u32) -> Vec<Point> {
    (0..columns * rows).map(|at| [at % columns, at / columns].map(f64::from)).collect()
}

/// The first raster of a drawing.
struct Raster {
    /// The width and the height of a cell.
    cell: Point,
    /// The column and the row of each that is painted, in order.
    painted: Vec<[i64; 2]>,
    colours: usize,
}

impl Raster {
    fn of(svg: &str) -> Self {
        let group = svg.split_once("matrix(").unwrap().1.split_once("</g>").unwrap().0;
        let matrix: Vec<f64> = group.split(' ').take(4).map(|text| text.parse().unwrap()).collect();
        let mut painted = Vec::new();
        for path in group.split(" d=\"").skip(1) {
            let (mut x, mut y) = (0, 0);
            for run in path.split_once('"').unwrap().0.split('m').skip(1) {
                let moves: Vec<i64> =
                    run.split([' ', 'h']).map(|text| text.parse().unwrap()).collect();
                (x, y) = (x + moves[0] + moves[2], y + moves[1]);
                painted.extend((x - moves[2]..x).map(|x| [x, y]));
            }
        }
        painted.sort_unstable();
        Self { cell: [matrix[0], -matrix[3]], painted, colours: group.matches("<path").count() }
    }

    /// The height of all that is painted, over its width.
    fn proportion(&self) -> f64 {
        let [width, height] = [0, 1].map(|at| {
            let along = || self.painted.iter().map(|cell| cell[at]);
            (along().max().unwrap() - along().min().unwrap() + 1) as f64 * self.cell[at]
        });
        height / width
    }
}

fn cells(points: &[Point]) -> Vec<[i64; 2]> {
    let mut cells = Vec::from_iter(points.iter().map(|point| point.map(|x| x as i64)));
    cells.sort_unstable();
    cells
}

/// The value that the first map has at a point, across and up.
fn value_at(plot: &Plot<'_>, point: Point) -> f64 {
    let maps = plot.clone().maps().unwrap();
    let (values, counts) =
        (&maps.layers[0].0, [maps.columns, maps.layers[0].0.len() / maps.columns]);
    let [column, row] = [0, 1].map(|at| {
        let (low, high) = maps.edges[at];
        ((point[at] - low) / (high - low) * counts[at] as f64) as usize
    });
    values[row * maps.columns + column]
}

#[test]
fn maps_have_equal_scales_unless_their_units_are_unrelated() {
    let time = Input::new("when", Unit::Time { zone: None });
    for (inputs, to, proportion) in [
        (numbers(XY), [300.0, 100.0], 1.0 / 3.0),
        (numbers(XY), [2000.0, 100.0], 1.0 / 20.0),
        (numbers(["Northing (m)", "Easting (m)"]), [1200.0, 100.0], 12.0),
        (numbers(["u", "v"]), [1.0, 2.0], 2.0),
        // At 60° a degree of longitude is half of one of latitude.
        (numbers(["lat", "lon"]), [120.0, 80.0], 3.0),
        (numbers(["pressure", "ph"]), [900.0, 4.0], 1.0),
        ([time, Input::new("depth", Unit::Number)], [100.0, 50.0], 1.0),
    ] {
        let model = slope(inputs, [0.0; 2], to);
        let svg = Plot::of(&model).range(0, 0.0, to[0]).svg().unwrap();
        let drawn = Raster::of(&svg).proportion();
        assert!((drawn / proportion - 1.0).abs() < 0.01, "{to:?}: {drawn}");
        assert!(!svg.contains("stretched"));
    }
}

#[test]
fn a_map_that_is_too_thin_to_see_is_stretched_and_says_so() {
    let model = slope(numbers(XY), [0.0; 2], [3000.0, 10.0]);
    let svg = Plot::of(&model).range(1, 0.0, 10.0).svg().unwrap();
    assert!((30.0 * Raster::of(&svg).proportion() - 1.0).abs() < 0.01);
    assert!(svg.contains("y is stretched 10.0 times"));
}

#[test]
fn a_map_has_the_cells_that_were_asked_for_and_no_others() {
    let model = slope(numbers(XY), [0.0; 2], [1.0; 2]);
    let mut asked = lattice(30, 12);
    asked.retain(|&[x, y]| x < 8.0 || y < 4.0 || x > 25.0);
    // Thirtieths, as a file would round them.
    let points = Vec::from_iter(asked.as_flattened().iter().map(|x| (x / 0.03).round() / 1e3));
    let plot = Plot::of(&model).at(&points);
    let raster = Raster::of(&plot.svg().unwrap());
    assert_eq!(raster.painted, cells(&asked));
    assert!((raster.cell[0] / raster.cell[1] - 1.0).abs() < 0.01);
    assert_eq!(value_at(&plot, [0.1, 0.2]), model.predict("a", &[0.1, 0.2]).unwrap().mean()[0]);
}

#[test]
fn a_lattice_too_fine_to_draw_keeps_its_outline() {
    let model = slope(numbers(XY), [0.0; 2], [600.0; 2]);
    let mut asked = lattice(600, 600);
    asked.retain(|[x, y]| x >= y);
    let painted = Raster::of(&Plot::of(&model).at(asked.as_flattened()).svg().unwrap()).painted;
    assert_eq!(painted.len(), 200 * 201 / 2);
    assert!(painted.iter().all(|[x, y]| x >= y));
}

#[test]
fn scattered_queries_are_discs() {
    let model = slope(numbers(XY), [0.0; 2], [1.0; 2]);
    let asked = [[0.1, 0.1], [0.83, 0.2], [0.41, 0.9]];
    let plot = Plot::of(&model).at(asked.as_flattened());
    let expected = model.predict("a", asked.as_flattened()).unwrap();
    assert_eq!(asked.map(|point| value_at(&plot, point)), expected.mean());
    assert!(value_at(&plot, [0.45, 0.4]).is_nan());
    assert_eq!(Raster::of(&plot.svg().unwrap()).colours, 3);
}

#[test]
fn a_table_is_mapped_as_far_as_its_rows_reach() {
    let of = |points: &[Point], blank: usize| {
        let mut values = Vec::from_iter(points.iter().map(|[x, y]| (x / 9.0).sin() + y / 9.0));
        values[..blank].fill(f64::NAN);
        model(numbers(XY), points, &values, &[9.0])
    };
    let mut island = lattice(24, 16);
    island.retain(|&[x, y]| x < 6.0 || y < 5.0);
    let raster = of(&island, 10);
    assert_eq!(Raster::of(&Plot::of(&raster).svg().unwrap()).painted, cells(&island));
    let page = page(&raster, "", &Runtime::default()).unwrap();
    // The fit, the gaps and the one term.
    let figures = Vec::from_iter(page.split("<svg").filter(|svg| svg.contains("matrix(")));
    assert_eq!(figures.len(), 3);
    assert!(figures.iter().all(|svg| (1.5 * Raster::of(svg).proportion() - 1.0).abs() < 0.01));

    let mut sites = Vec::from_iter(scatter(120).iter().map(|point| point.map(|x| 20.0 * x)));
    sites.retain(|[x, y]| x > y);
    let samples = of(&sites, 0);
    let plot = Plot::of(&samples);
    assert!(value_at(&plot, [14.0, 6.0]).is_finite() && value_at(&plot, [6.0, 14.0]).is_nan());
    assert!(value_at(&plot.range(0, 0.0, 20.0), [6.0, 14.0]).is_finite());

    let both = of(&[&island[..], &sites].concat(), island.len());
    assert_eq!(Raster::of(&Plot::of(&both).svg().unwrap()).painted, cells(&island));
}

#[test]
fn of_three_inputs_a_map_shows_what_was_asked() {
    let stack = |points: &[Point], levels: &[f64]| -> Vec<[f64; 3]> {
        levels.iter().flat_map(|&z| points.iter().map(move |&[x, y]| [x, y, z])).collect()
    };
    let rows = stack(&scatter(12), &[0.0, 1.0, 4.0, 5.0]);
    let values = Vec::from_iter(rows.iter().map(|row| row.iter().sum::<f64>()));
    let model = model(numbers(["x", "y", "z"]), &rows, &values, &[2.0]);
    let draped = Vec::from_iter(lattice(4, 4).iter().map(|&[x, y]| [x, y, x + y]));
    let section = Vec::from_iter(lattice(4, 4).iter().map(|&[x, z]| [x, 0.5, z]));
    for (asked, slice) in [
        (Vec::new(), "at z = 1"),
        (stack(&lattice(4, 4), &[0.0, 2.0, 9.0]), "at z = 2"),
        (draped, "at each point's z"),
        (section, "at y = 0.5"),
    ] {
        assert_eq!(Plot::of(&model).at(asked.as_flattened()).maps().unwrap().slice.unwrap(), slice);
    }
}

#[test]
fn a_few_extremes_do_not_take_the_colours_and_the_key_gives_them() {
    let points = lattice(24, 24);
    let mut values = Vec::from_iter(points.iter().map(|[x, y]| (x + y) / 46.0));
    let svg =
        |values: &[f64]| Plot::of(&model(numbers(XY), &points, values, &[0.5])).svg().unwrap();
    assert!(!svg(&values).contains("up to"));
    (values[100], values[101], values[400]) = (50.0, 40.0, -30.0);
    let svg = svg(&values);
    assert_eq!(Raster::of(&svg).colours, 32);
    assert!(svg.contains("up to 50.0") && svg.contains("down to -30.0"));
}

#[test]
fn the_sds_of_a_rasters_few_gaps_are_within_the_colours() {
    let points = lattice(24, 24);
    let mut values = Vec::from_iter(points.iter().map(|[x, y]| (x + y) / 46.0));
    values[100..105].fill(f64::NAN);
    let model = model(numbers(XY), &points, &values, &[5.0]);
    let (sds, shading) = Plot::of(&model).maps().unwrap().layers.remove(1);
    assert!(sds[102] > 10.0 * sds[0] && shading.range.1 >= sds[102] && !shading.is_logarithmic);
}
