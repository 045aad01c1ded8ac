//! Any bytes as a model file, with its length and checksum put right so that they reach its parser.
//! A zero parts the header from the body.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let [header, body] = [(); 2].map(|()| parts.next().unwrap_or_default());
    let mut file =
        [b"LLGPMODL", &1u32.to_le_bytes()[..], &(header.len() as u64).to_le_bytes(), header, body]
            .concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    if let Ok(model) = llgp::Model::from_bytes(&file) {
        model.notices();
        assert!(llgp::Model::from_bytes(&model.to_bytes().unwrap()).is_ok());
        if model.grid().is_none_or(|grid| grid.nodes() < 1000) {
            let _ = model
                .predict(model.data().outputs()[0].name(), &vec![0.5; model.data().inputs().len()]);
        }
    }
});
