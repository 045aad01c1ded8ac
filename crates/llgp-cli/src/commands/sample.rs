use llgp::PredictOptions;
use llgp_table::export::Cell;

use crate::args::Sample;
use crate::destination::{Destination, Format};
use crate::failure::Result;
use crate::files;
use crate::queries::Queries;
use crate::{learn, results};

pub fn run(args: &Sample) -> Result<()> {
    let sources = args.places.files_with(&args.model);
    let destination = Destination::new(args.output.as_deref(), Format::Table, &sources)?;
    let model = files::read_model(&args.model)?;
    learn::warn(&model.notices());

    let (data, queries) = (model.data(), Queries::new(model.data(), &args.places)?);
    let rows = args.draws as usize * queries.len();
    destination.check_rows(rows)?;
    let points = queries.places();
    let requests: Vec<_> = data.outputs().iter().map(|output| (output.name(), &*points)).collect();
    let options = PredictOptions::default()
        .latent(args.latent)
        .seed(args.seed)
        .runtime(args.running.runtime());
    let draws = model.sample(&requests, args.draws as usize, &options)?;

    let mut header = data.inputs().iter().map(|input| input.name.clone()).collect();
    let names = requests.iter().map(|request| request.0).chain(["draw"]);
    names.for_each(|name| results::add_name(&mut header, name.into()));
    header.rotate_right(1);
    let row = |at: usize| {
        let (draw, query) = (1 + at / queries.len(), at % queries.len());
        let values = draws.iter().map(|output| Cell::Number(output[at]));
        let draw = Cell::Text(draw.to_string().into());
        [draw].into_iter().chain(queries.cells(query)).chain(values).collect()
    };
    destination.write_table(&queries.headings(&header, 1), (0..rows).map(row))
}
