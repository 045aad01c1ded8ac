use std::fs;

use llgp::*;

use crate::{on_grid, pair, sines};

fn small_model() -> Model {
    let data = Dataset::builder().output("a", &[0.0, 1.0, 2.0, 4.0], &[1.0, 2.0, 0.5, 3.0]);
    fit(&data.build().unwrap(), &on_grid("rbf").max_steps(1)).unwrap()
}

/// A file with its header edited, and its length and checksum put right.
fn forged(bytes: &[u8], edit: impl FnOnce(&mut serde_json::Value)) -> Vec<u8> {
    let end = 20 + u64::from_le_bytes(bytes[12..20].try_into().unwrap()) as usize;
    let mut header = serde_json::from_slice(&bytes[20..end]).unwrap();
    edit(&mut header);
    let header = serde_json::to_vec(&header).unwrap();
    let bytes =
        [&bytes[..12], &(header.len() as u64).to_le_bytes(), &header, &bytes[end..bytes.len() - 4]]
            .concat();
    [&bytes[..], &crc32fast::hash(&bytes).to_le_bytes()].concat()
}

#[test]
fn a_saved_model_is_the_same_model() {
    let ([t, a, b], folder) = (sines(), tempfile::tempdir().unwrap());
    let clock = Input::new("when", Unit::Time { zone: Some("+01:00".into()) });
    let [positive, angle] =
        [f64::exp, f64::to_degrees].map(|of| a.iter().copied().map(of).collect::<Vec<_>>());
    let data = Dataset::builder()
        .inputs([clock])
        .output("a", &t, &positive)
        .output("b", &t, &b)
        .output("c", &t, &angle);
    let data = data
        .scale("a", Scale::Log)
        .scale("c", Scale::Circular)
        .errors("b", &[0.01; 200])
        .bounds("b", -1.5, f64::INFINITY)
        .build()
        .unwrap();
    for options in [
        on_grid("matern32 + periodic(period=6s)"),
        on_grid("each(rbf) + white").grid(&[40]),
        on_grid("rq * cosine(period=6s)").max_steps(2),
        FitOptions::default().max_steps(2),
        on_grid("rbf").method(Method::Exact),
    ] {
        let (model, path) =
            (fit(&data, &options.seed(u64::MAX)).unwrap(), folder.path().join("model.llgp"));
        model.save(&path).unwrap();
        let loaded = Model::load(&path).unwrap();
        assert_eq!(
            (loaded.data(), loaded.lmc(), loaded.spec()),
            (model.data(), model.lmc(), model.spec())
        );
        assert_eq!(
            (
                loaded.grid(),
                loaded.steps(),
                loaded.notices(),
                loaded.choice(),
                loaded.standard_error(0, 0)
            ),
            (
                model.grid(),
                model.steps(),
                model.notices(),
                model.choice(),
                model.standard_error(0, 0)
            )
        );
        assert_eq!(
            loaded.predict("b", &[5.0, 5.01, 30.0]).unwrap(),
            model.predict("b", &[5.0, 5.01, 30.0]).unwrap()
        );
        assert_eq!(loaded.to_bytes().unwrap(), fs::read(&path).unwrap());
    }
}

#[test]
fn every_truncation_and_every_flipped_bit_is_refused() {
    let bytes = small_model().to_bytes().unwrap();
    for at in 0..bytes.len() {
        assert!(matches!(Model::from_bytes(&bytes[..at]), Err(Error::DamagedModel(_))));
        let mut flipped = bytes.clone();
        flipped[at] ^= 1 << (at % 8);
        assert!(matches!(
            Model::from_bytes(&flipped),
            Err(Error::DamagedModel(_) | Error::LaterFormat { .. })
        ));
    }
}

#[test]
fn a_later_format_is_refused_by_name() {
    let mut bytes = small_model().to_bytes().unwrap();
    bytes[8] = 3;
    assert!(matches!(Model::from_bytes(&bytes), Err(Error::LaterFormat { found: 3, newest: 2 })));
}

#[test]
fn a_whole_file_with_impossible_contents_is_an_error() {
    let bytes = small_model().to_bytes().unwrap();
    let predict = |bytes: Vec<u8>| Model::from_bytes(&bytes)?.predict("a", &[0.5]);
    assert!(predict(forged(&bytes, |_| ())).is_ok());
    for (pointer, value) in [
        ("/inputs", "[]"),
        ("/outputs/0/rows", "18446744073709551615"),
        ("/outputs/0/rows", "3"),
        ("/channels/0/noise", "0"),
        ("/channels/0/scale", "-1"),
        ("/channels/0/scale", "0"),
        ("/terms", "[]"),
        ("/terms/0/factors/0/kernel", "\"spline\""),
        ("/terms/0/factors/0/parameters", "[-1]"),
        ("/terms/0/factors/0/axes", "[1]"),
        ("/outputs/0/scale", "\"circular\""),
        ("/outputs/0/has_errors", "true"),
        ("/layout/gridless", "[0]"),
        ("/terms/0/own", "[[5, 1.0]]"),
        ("/layout/axes", "[]"),
        ("/layout/axes/0/nodes", "2"),
        ("/layout/axes/0/nodes", "1000000000000"),
        ("/layout/axes/0/step", "0"),
    ] {
        let edit = |header: &mut serde_json::Value| {
            *header.pointer_mut(pointer).unwrap() = value.parse().unwrap()
        };
        assert!(predict(forged(&bytes, edit)).is_err(), "{pointer} = {value}");
    }
}

#[test]
fn a_failed_write_leaves_what_was_there() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("kept");
    fs::write(&path, "before").unwrap();
    let result = write_atomically(&path, |file| {
        file.write_all(&[0; 100_000])?;
        Err(std::io::Error::other("the disk is full"))
    });
    assert!(matches!(result, Err(Error::Write { .. })));
    assert_eq!(fs::read_to_string(&path).unwrap(), "before");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);

    let model = fit(&pair(&sines()), &on_grid("rbf").max_steps(0)).unwrap();
    assert!(matches!(model.save(folder.path().join("no/such")), Err(Error::Write { .. })));
    assert!(matches!(Model::load(folder.path().join("absent")), Err(Error::Read { .. })));
}

#[cfg(unix)]
#[test]
fn replacing_a_file_keeps_its_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&file, "before").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    write_atomically(&link, |out| out.write_all(b"after")).unwrap();
    assert_eq!(fs::read_to_string(&file).unwrap(), "after");
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
}
